"""The compiled loops of EP over answers.

With its sites, an answer sends the latent values of its `k` options a Gaussian message. If `P`
and `h` are the sites' precision and shift on the perceptions, `D` their noise, and
`G = (I + D P)⁻¹`, the message has precision `P G` and shift `Gᵀ h`.

An answer of one row, such as a duel, acts on one difference, so these are scalars. That form is
several times faster than the loops over `2 x 2` matrices.
"""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from botorch_skewpref._utils import Array, Indices, inlined, jit, jit_reordered
from botorch_skewpref.inference._observations import AnswerBlocks


class Marginals(NamedTuple):
    """The posterior of the perceptions, given the sites.

    Attributes:
        row_means: The `t` means of the rows of `v`, without their slack.
        row_variances: Their `t` variances.
        means: The mean of each perception. It is set only for answers of several rows.
        covariances: Likewise their covariance within each answer, flat, one after another.
        d_noise: The log evidence's gradient in the variance of each perception's noise.
    """

    row_means: Array
    row_variances: Array
    means: Array
    covariances: Array
    d_noise: Array


@jit_reordered
def _absorb(
    blocks: AnswerBlocks, b: int, noise: Array, precision: Array, shift: Array, G: Array, h: Array
) -> float:
    """Fill in `G` and `h` of answer `b`, one site at a time. Return `log det G`."""
    first = blocks.perception_starts[b]
    k = blocks.perception_starts[b + 1] - first
    for i in range(k):
        h[i] = 0.0
        for m in range(k):
            G[i, m] = 1.0 if i == m else 0.0
    log_determinant = 0.0
    column, row = G[-1], G[-2]  # Spare rows.
    for j in range(blocks.row_starts[b], blocks.row_starts[b + 1]):
        p = blocks.pairs[j, 0] - first
        q = blocks.pairs[j, 1] - first
        h[p] += shift[j]
        h[q] -= shift[j]
        for i in range(k):
            column[i] = G[i, p] * noise[first + p] - G[i, q] * noise[first + q]
            row[i] = G[p, i] - G[q, i]
        growth = 1 + precision[j] * (column[p] - column[q])
        log_determinant -= math.log(growth)
        for i in range(k):
            factor = precision[j] * column[i] / growth
            for m in range(k):
                G[i, m] -= factor * row[m]
    return log_determinant


@jit_reordered
def _message(blocks: AnswerBlocks, b: int, precision: Array, G: Array, PG: Array) -> None:
    """Fill in the message's precision."""
    first = blocks.perception_starts[b]
    k = blocks.perception_starts[b + 1] - first
    for i in range(k):
        for m in range(k):
            PG[i, m] = 0.0
    for j in range(blocks.row_starts[b], blocks.row_starts[b + 1]):
        p = blocks.pairs[j, 0] - first
        q = blocks.pairs[j, 1] - first
        for m in range(k):
            term = precision[j] * (G[p, m] - G[q, m])
            PG[p, m] += term
            PG[q, m] -= term


@jit_reordered
def largest_block(blocks: AnswerBlocks) -> int:
    """The most perceptions in one answer."""
    starts = blocks.perception_starts
    largest = 0
    for b in range(len(starts) - 1):
        largest = max(largest, starts[b + 1] - starts[b])
    return largest


@jit_reordered
def sum_messages(
    blocks: AnswerBlocks, noise: Array, precision: Array, shift: Array, n: int
) -> tuple[Indices, Indices, Array, Array, float]:
    """Sum the messages to `n` latent values.

    Returns:
        The rows, columns and values of terms that sum to their precision; their shift; and
        the log of their constant factor.
    """
    starts = blocks.perception_starts
    size = largest_block(blocks)
    G = np.empty((size + 2, size))
    PG = np.empty((size, size))
    h = np.empty(size)
    count = 0
    for b in range(len(starts) - 1):
        count += (starts[b + 1] - starts[b]) ** 2
    rows = np.empty(count, np.int64)
    columns = np.empty(count, np.int64)
    terms = np.empty(count)
    total_shift = np.zeros(n)
    log_constant = 0.0
    at = 0
    for b in range(len(starts) - 1):
        first = starts[b]
        k = starts[b + 1] - starts[b]
        j = blocks.row_starts[b]
        if blocks.row_starts[b + 1] == j + 1:
            row_noise = noise[first] + noise[first + 1]
            gain = 1 / (1 + row_noise * precision[j])
            log_constant += (math.log(gain) + gain * row_noise * shift[j] ** 2) / 2
            total_shift[blocks.latent[blocks.pairs[j, 0]]] += gain * shift[j]
            total_shift[blocks.latent[blocks.pairs[j, 1]]] -= gain * shift[j]
            for i in range(2):
                for m in range(2):
                    rows[at] = blocks.latent[first + i]
                    columns[at] = blocks.latent[first + m]
                    terms[at] = gain * precision[j] * (1 if i == m else -1)
                    at += 1
            continue
        log_constant += _absorb(blocks, b, noise, precision, shift, G, h) / 2
        _message(blocks, b, precision, G, PG)
        for i in range(k):
            message_shift = 0.0
            for m in range(k):
                message_shift += G[m, i] * h[m]
                rows[at] = blocks.latent[first + i]
                columns[at] = blocks.latent[first + m]
                terms[at] = PG[i, m]
                at += 1
            total_shift[blocks.latent[first + i]] += message_shift
            log_constant += message_shift * noise[first + i] * h[i] / 2
    return rows, columns, terms, total_shift, log_constant


@jit
def dense_sum(rows: Indices, columns: Indices, terms: Array, n: int) -> Array:
    """The `n x n` matrix that some terms sum to. Negative indices count from the end."""
    sums = np.zeros((n, n))
    for at in range(len(terms)):
        sums[rows[at], columns[at]] += terms[at]
    return sums


@jit
def entries_at(rows: Indices, columns: Indices, matrix: Array) -> Array:
    """`matrix[rows, columns]`, for which NumPy takes several times as long."""
    entries = np.empty(len(rows))
    for at in range(len(rows)):
        entries[at] = matrix[rows[at], columns[at]]
    return entries


@jit_reordered
def sparse_times(rows: Indices, columns: Indices, terms: Array, dense: Array) -> Array:
    """Multiply a sum of terms by a dense matrix."""
    product = np.zeros_like(dense)
    for at in range(len(terms)):
        target = product[rows[at]]
        source = dense[columns[at]]
        for c in range(len(source)):
            target[c] += terms[at] * source[c]
    return product


@jit_reordered
def sampled_products(rows: Indices, columns: Indices, root: Array) -> Array:
    """Some entries of `root @ root.T`."""
    entries = np.zeros(len(rows))
    for at in range(len(rows)):
        a = root[rows[at]]
        b = root[columns[at]]
        total = 0.0
        for c in range(len(a)):
            total += a[c] * b[c]
        entries[at] = total
    return entries


@jit_reordered
def perception_marginals(
    blocks: AnswerBlocks,
    noise: Array,
    precision: Array,
    shift: Array,
    latent_mean: Array,
    latent_covariances: Array,
) -> Marginals:
    """From the posterior of each answer's latent values to that of its perceptions."""
    row_means = np.empty(len(precision))
    row_variances = np.empty(len(precision))
    means = np.empty(len(noise))
    covariances = np.empty(len(latent_covariances))
    d_noise = np.empty(len(noise))
    size = largest_block(blocks)
    G = np.empty((size + 2, size))
    PG = np.empty((size, size))
    GS = np.empty(size)  # One row of `G` times the latent covariance.
    h = np.empty(size)
    end = 0
    for b in range(len(blocks.row_starts) - 1):
        first = blocks.perception_starts[b]
        k = blocks.perception_starts[b + 1] - first
        at = end
        end += k * k
        j = blocks.row_starts[b]
        if blocks.row_starts[b + 1] == j + 1:
            gap = latent_mean[blocks.latent[blocks.pairs[j, 0]]]
            gap -= latent_mean[blocks.latent[blocks.pairs[j, 1]]]
            gap_variance = difference_variance(latent_covariances, at, k, 0, 1)
            row_noise = noise[first] + noise[first + 1]
            gain = 1 / (1 + row_noise * precision[j])
            row_means[j] = gain * (gap + row_noise * shift[j])
            row_variances[j] = gain * (row_noise + gain * gap_variance)
            weight = gain * (shift[j] - precision[j] * gap)
            strength = gain * precision[j]
            d_noise[first] = (weight * weight - strength + strength * strength * gap_variance) / 2
            d_noise[first + 1] = d_noise[first]
            continue
        _absorb(blocks, b, noise, precision, shift, G, h)
        _message(blocks, b, precision, G, PG)
        for i in range(k):
            mean = weight = spread = 0.0
            for m in range(k):
                f = latent_mean[blocks.latent[first + m]]
                mean += G[i, m] * (f + noise[first + m] * h[m])
                weight += G[m, i] * h[m] - PG[i, m] * f
                by_G = by_PG = 0.0
                for c in range(k):
                    by_G += G[i, c] * latent_covariances[at + c * k + m]
                    by_PG += PG[i, c] * latent_covariances[at + c * k + m]
                GS[m] = by_G
                spread += by_PG * PG[i, m]
            means[first + i] = mean
            d_noise[first + i] = (weight * weight - PG[i, i] + spread) / 2
            for m in range(k):
                covariance = G[i, m] * noise[first + m]
                for c in range(k):
                    covariance += GS[c] * G[m, c]
                covariances[at + i * k + m] = covariance
        for j in range(blocks.row_starts[b], blocks.row_starts[b + 1]):
            p = blocks.pairs[j, 0]
            q = blocks.pairs[j, 1]
            row_means[j] = means[p] - means[q]
            row_variances[j] = difference_variance(covariances, at, k, p - first, q - first)
    return Marginals(row_means, row_variances, means, covariances, d_noise)


@inlined
def difference_variance(covariances: Array, at: int, k: int, p: int, q: int) -> float:
    """The variance of entry `p` less entry `q`, whose flat `k x k` covariance starts at `at`."""
    row_p = at + p * k
    row_q = at + q * k
    with_p = covariances[row_p + p] - covariances[row_p + q]
    with_q = covariances[row_q + p] - covariances[row_q + q]
    return with_p - with_q


@jit_reordered
def message_weights(
    blocks: AnswerBlocks, noise: Array, precision: Array
) -> tuple[Array, Indices, Indices]:
    """The sparse `n x t` map from sites' values to the messages' shift: terms, rows, columns."""
    starts = blocks.perception_starts
    row_starts = blocks.row_starts
    size = largest_block(blocks)
    G = np.empty((size + 2, size))
    h = np.empty(size)
    count = 0
    for b in range(len(starts) - 1):
        count += (starts[b + 1] - starts[b]) * (row_starts[b + 1] - row_starts[b])
    terms = np.empty(count)
    rows = np.empty(count, np.int64)
    columns = np.empty(count, np.int64)
    at = 0
    for b in range(len(starts) - 1):
        _absorb(blocks, b, noise, precision, precision, G, h)
        for j in range(row_starts[b], row_starts[b + 1]):
            p = blocks.pairs[j, 0] - starts[b]
            q = blocks.pairs[j, 1] - starts[b]
            for i in range(starts[b + 1] - starts[b]):
                terms[at] = precision[j] * (G[p, i] - G[q, i])
                rows[at] = blocks.latent[starts[b] + i]
                columns[at] = j
                at += 1
    return terms, rows, columns
