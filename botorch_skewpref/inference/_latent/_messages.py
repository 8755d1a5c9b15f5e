"""The compiled loops of EP over answers.

With its sites, an answer sends the latent values of its `k` options a Gaussian message. If `P`
and `h` are the sites' precision and shift on the perceptions, `D` their noise, and
`G = (I + D P)⁻¹`, the message has precision `P G` and shift `Gᵀ h`.
"""

from __future__ import annotations

import math

import numpy as np

from botorch_skewpref._utils import Array, Indices, jit_reordered
from botorch_skewpref.inference._observations import AnswerBlocks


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
def perception_moments(
    blocks: AnswerBlocks,
    b: int,
    noise: Array,
    precision: Array,
    shift: Array,
    latent_mean: Array,
    latent_covariance: Array,
    work: Array,
    d_noise: Array,
) -> None:
    """From the posterior of answer `b`'s latent values to that of its perceptions.

    The flat `latent_covariance` starts at this answer's. The covariance is left in `work[0]`
    and the mean in `work[1, 0]`. The evidence's gradient in the noises goes to `d_noise`.
    """
    first = blocks.perception_starts[b]
    k = blocks.perception_starts[b + 1] - first
    covariance = work[0]
    mean = work[1, 0]
    h = work[1, 1]
    G = work[2]
    PG = work[3]
    GS = work[4]
    _absorb(blocks, b, noise, precision, shift, G, h)
    _message(blocks, b, precision, G, PG)
    for i in range(k):
        mean[i] = weight = spread = 0.0
        for m in range(k):
            f = latent_mean[blocks.latent[first + m]]
            mean[i] += G[i, m] * (f + noise[first + m] * h[m])
            weight += G[m, i] * h[m] - PG[i, m] * f
            by_G = by_PG = 0.0
            for c in range(k):
                by_G += G[i, c] * latent_covariance[c * k + m]
                by_PG += PG[i, c] * latent_covariance[c * k + m]
            GS[i, m] = by_G
            spread += by_PG * PG[i, m]
        d_noise[first + i] = (weight * weight - PG[i, i] + spread) / 2
    for i in range(k):
        for m in range(k):
            covariance[i, m] = G[i, m] * noise[first + m]
            for c in range(k):
                covariance[i, m] += GS[i, c] * G[m, c]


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
