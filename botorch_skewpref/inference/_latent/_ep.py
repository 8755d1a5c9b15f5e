"""Expectation propagation in the space of the latent values, for when rows outnumber them.

It has the sites and the fixed point of the direct solver, at a cost linear in the rows. All answers
are updated at once from one posterior, and the rows of each in turn.
"""

from __future__ import annotations

import math
from typing import NamedTuple, cast

import numpy as np
import torch
from torch import Tensor

from botorch_skewpref._utils import Array, Indices, jit
from botorch_skewpref.inference._latent._messages import (
    largest_block,
    perception_moments,
    sampled_products,
    sparse_times,
    sum_messages,
)
from botorch_skewpref.inference._observations import AnswerBlocks
from botorch_skewpref.inference._sites import (
    WEAKEST_SITE,
    Approximation,
    Assessment,
    MergedRowLikelihoods,
    RatedRepeats,
    Repeats,
    Sites,
    allocate_tilted_rows,
    cholesky_plus_diagonal,
    matching_site,
    store_tilted,
    tilted_moments,
)

_MAX_SWEEPS = 500
_LEAST_DAMPING = 0.05


class LatentGaussian(NamedTuple):
    """The posterior of `f = root @ w` given some sites, where `w` is standard normal.

    Attributes:
        mean: The `n` means of `f`.
        factor: The `r x r` Cholesky factor of the precision of `w`.
        weights: The `r` means of `w`.
        precision_root: The messages' `n x n` precision times the root.
        shift: The messages' `n` shifts.
        covariances: The covariance of `f` within each answer, flat, one after another.
        log_normaliser: The log integral of the prior times the sites.
    """

    mean: Array
    factor: Tensor
    weights: Tensor
    precision_root: Tensor
    shift: Tensor
    covariances: Array
    log_normaliser: float


def latent_gaussian(
    root: Array, blocks: AnswerBlocks, noise: Array, precision: Array, shift: Array
) -> LatentGaussian:
    """Combine the prior of an `n x r` root with sites of the given precisions and shifts."""
    n = len(root)
    rows, columns, terms, total, log_constant = sum_messages(blocks, noise, precision, shift, n)
    L = torch.from_numpy(root)
    total_shift = torch.from_numpy(total)
    # Matrix products are so much faster that they win unless few pairs of options have met.
    dense = n * n < 16 * len(terms)
    if dense:
        precision_root = torch.from_numpy(dense_sum(rows, columns, terms, n)) @ L
    else:
        precision_root = torch.from_numpy(sparse_times(rows, columns, terms, root))
    factor = cholesky_plus_diagonal((L.T @ precision_root).numpy(), 1.0)
    posterior_root = torch.linalg.solve_triangular(factor, L.T, upper=False).T.contiguous()
    projected = L.T @ total_shift
    weights = torch.cholesky_solve(projected.unsqueeze(-1), factor).squeeze(-1)
    if dense:
        covariances = (posterior_root @ posterior_root.T).numpy()[rows, columns]
    else:
        covariances = sampled_products(rows, columns, posterior_root.numpy())
    log_integral = (projected @ weights).item() / 2 - np.log(factor.numpy().diagonal()).sum()
    mean = (L @ weights).numpy()
    return LatentGaussian(
        mean, factor, weights, precision_root, total_shift, covariances, log_constant + log_integral
    )


def dense_sum(rows: Indices, columns: Indices, terms: Array, n: int) -> Array:
    """The `n x n` matrix that some terms sum to. Negative indices count from the end."""
    sums = np.bincount(rows % n * n + columns % n, terms, n * n)
    return cast(Array, sums).reshape(n, n)


def natural_parameters(sites: Sites, slack: Array) -> tuple[Array, Array]:
    """The precisions and shifts of sites, as the perceptions see them through each row's slack."""
    precision = 1 / (sites.variances + slack)
    return precision, sites.values * precision


def latent_expectation_propagation(
    root: Array,
    blocks: AnswerBlocks,
    noise: Array,
    slack: Array,
    lower: Array,
    upper: Array,
    counts: Indices,
    rated: RatedRepeats,
    start: Sites | None = None,
    tolerance: float = 1e-6,
) -> Approximation:
    """Approximate the law of `v` on the box `(lower, upper)` by a Gaussian.

    Args:
        root: An `n x r` root of the latent values' prior covariance.
        blocks: How `v` depends on them.
        noise: The variance of each perception's noise.
        slack: The variance of each row's own noise.
        lower: `t` lower bounds.
        upper: `t` upper bounds.
        counts: For each row, how often its answer was given. It stands for the mean of those.
        rated: The confidence of those repeats that have one.
        start: Sites of the first few coordinates, from a similar problem.
        tolerance: The greatest mismatch of a marginal's moments, in its own units.
    """
    repeats = Repeats(counts, blocks, noise, slack)
    factors = MergedRowLikelihoods(lower, upper, counts, repeats.cavity_variances, rated)
    perception_counts = blocks.per_perception(counts)
    noise = noise / perception_counts
    slack = slack / counts
    sites = Sites(np.zeros(len(lower)), np.full(len(lower), noise.max() / WEAKEST_SITE**2))
    if start is not None:
        known = min(len(start.values), len(lower))
        sites.values[:known] = start.values[:known]
        sites.variances[:known] = start.variances[:known]
    repeats.start(sites.variances)
    damping = 1.0
    last_change = np.zeros(len(root))
    last_mismatch = math.inf
    precision, shift = natural_parameters(sites, slack)
    posterior = latent_gaussian(root, blocks, noise, precision, shift)
    for sweeps in range(_MAX_SWEEPS + 1):
        updated = Sites(sites.values.copy(), sites.variances.copy())
        assessment, d_noise = _sweep(
            blocks,
            noise,
            slack,
            precision,
            shift,
            posterior.mean,
            posterior.covariances,
            factors,
            *updated,
        )
        log_sites = assessment.log_sites + repeats.log_normaliser
        mismatch = max(assessment.mismatch, repeats.update(assessment.rows.noise_ratio))
        if mismatch < tolerance or sweeps == _MAX_SWEEPS:
            break
        if mismatch > last_mismatch:  # The variances can swing too, with the means at rest.
            damping = max(damping * 0.6, _LEAST_DAMPING)
        last_mismatch = mismatch
        sites = _blend(sites, updated, damping)
        precision, shift = natural_parameters(sites, slack)
        before = posterior
        posterior = latent_gaussian(root, blocks, noise, precision, shift)
        # Answers that say the same thing all move at once, and can overshoot together.
        change = posterior.mean - before.mean
        overshot = change @ last_change < -0.5 * (last_change @ last_change)
        damping = max(damping / 2, _LEAST_DAMPING) if overshot else min(1.2 * damping, 1.0)
        last_change = change
    residual = posterior.shift - posterior.precision_root @ posterior.weights
    explained = torch.cholesky_solve(posterior.precision_root.T, posterior.factor).T
    return Approximation(
        sites=sites,
        mean=assessment.means,
        log_evidence=log_sites + posterior.log_normaliser,
        d_prior=(torch.outer(residual, posterior.weights) - explained).numpy(),
        d_lower=assessment.rows.d_lower,
        d_upper=assessment.rows.d_upper,
        d_noise=d_noise / perception_counts + repeats.noise_gradient(),
        residual_moments=assessment.rows.residual_moments,
        converged=mismatch < tolerance,
    )


def _blend(old: Sites, new: Sites, share: float) -> Sites:
    kept = (1 - share) / old.variances
    added = share / new.variances
    return Sites((kept * old.values + added * new.values) / (kept + added), 1 / (kept + added))


@jit
def _cavity(
    work: Array, p: int, q: int, precision: float, shift: float
) -> tuple[float, float, float, float]:
    """The mean and variance of perception `p` less `q`, with a row's site and without it."""
    covariance = work[0]
    means = work[1, 0]
    mean = means[p] - means[q]
    variance = max(
        covariance[p, p] + covariance[q, q] - covariance[p, q] - covariance[q, p], 1e-300
    )
    cavity_variance = variance / max(1 - variance * precision, 1e-15)
    return mean, variance, mean + cavity_variance * (mean * precision - shift), cavity_variance


@jit
def _sweep(
    blocks: AnswerBlocks,
    noise: Array,
    slack: Array,
    precision: Array,
    shift: Array,
    latent_mean: Array,
    covariances: Array,
    factors: MergedRowLikelihoods,
    values: Array,
    variances: Array,
) -> tuple[Assessment, Array]:
    """Assess the sites and overwrite them with their updates. Also return the noises' gradient."""
    t = len(values)
    size = largest_block(blocks)
    work = np.empty((5, size + 2, size))
    means = np.empty(t)
    rows = allocate_tilted_rows(t)
    d_noise = np.empty(len(noise))
    log_sites = mismatch = 0.0
    at = 0
    for b in range(len(blocks.row_starts) - 1):
        first = blocks.perception_starts[b]
        k = blocks.perception_starts[b + 1] - first
        perception_moments(
            blocks, b, noise, precision, shift, latent_mean, covariances[at:], work, d_noise
        )
        at += k * k
        begin = blocks.row_starts[b]
        end = blocks.row_starts[b + 1]
        for j in range(begin, end):
            p = blocks.pairs[j, 0] - first
            q = blocks.pairs[j, 1] - first
            mean, variance, centre, cavity_variance = _cavity(work, p, q, precision[j], shift[j])
            sd = math.sqrt(cavity_variance + slack[j])
            tilted = tilted_moments(factors, j, centre, sd)
            store_tilted(rows, j, tilted)
            move = tilted.mean_shift
            ratio = tilted.ratio
            # The site is exp(shift x - precision x² / 2), and this is its mean under the cavity.
            exponent = shift[j] * (centre + mean) - precision[j] * centre * mean
            log_sites += tilted.log_mass - (exponent + math.log(variance / cavity_variance)) / 2
            means[j] = centre + sd * move
            kept = variances[j] / (variances[j] + sd * sd)
            mismatch = max(
                mismatch,
                abs(kept * centre + (1 - kept) * values[j] - means[j]) / (sd * math.sqrt(ratio)),
                abs(ratio / kept - 1) / 2,
            )
            values[j], variances[j] = matching_site(centre, sd, move, ratio)
        if end - begin > 1:
            _update_in_turn(blocks, b, slack, precision, shift, work, factors, values, variances)
    return Assessment(log_sites, mismatch, means, rows), d_noise


@jit
def _update_in_turn(
    blocks: AnswerBlocks,
    b: int,
    slack: Array,
    precision: Array,
    shift: Array,
    work: Array,
    factors: MergedRowLikelihoods,
    values: Array,
    variances: Array,
) -> None:
    """Update the sites of answer `b`, each in the light of those before it."""
    first = blocks.perception_starts[b]
    k = blocks.perception_starts[b + 1] - first
    covariance = work[0]
    means = work[1, 0]
    column = work[1, 1]
    for j in range(blocks.row_starts[b], blocks.row_starts[b + 1]):
        p = blocks.pairs[j, 0] - first
        q = blocks.pairs[j, 1] - first
        mean, variance, centre, cavity_variance = _cavity(work, p, q, precision[j], shift[j])
        sd = math.sqrt(cavity_variance + slack[j])
        tilted = tilted_moments(factors, j, centre, sd)
        values[j], variances[j] = matching_site(centre, sd, tilted.mean_shift, tilted.ratio)
        d_precision = 1 / (variances[j] + slack[j]) - precision[j]
        d_shift = values[j] / (variances[j] + slack[j]) - shift[j]
        scale = 1 / (1 + d_precision * variance)
        for i in range(k):
            column[i] = covariance[i, p] - covariance[i, q]
        for i in range(k):
            means[i] += scale * (d_shift - d_precision * mean) * column[i]
            for m in range(k):
                covariance[i, m] -= scale * d_precision * column[i] * column[m]
