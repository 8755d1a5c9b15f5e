"""Expectation propagation with one site for each distinct coordinate of `v`.

Sites are updated sequentially, which needs no damping. A sweep goes from the last row to the
first, so that after a warm start the old sites adapt to the new ones in the same sweep. Rows are
taken in blocks, so that large problems spend their time in matrix products.
"""

from __future__ import annotations

import math

import numpy as np
import torch

from botorch_skewpref._utils import Array, jit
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
    invert,
    matching_site,
    matvec,
    store_tilted,
    tilted_moments,
)

_BLOCK = 160
_MAX_SWEEPS = 300


def expectation_propagation(
    covariance: Array,
    lower: Array,
    upper: Array,
    start: Sites | None = None,
    tolerance: float = 1e-6,
    repeats: Repeats | None = None,
    rated: RatedRepeats | None = None,
) -> Approximation:
    """Approximate `N(0, covariance)` on the box `(lower, upper)` by a Gaussian.

    Args:
        covariance: `t x t`.
        lower: `t` lower bounds.
        upper: `t` upper bounds.
        start: Sites of the first few coordinates, from a similar problem.
        tolerance: The greatest mismatch of a marginal's moments, in its own units.
        repeats: Given if some coordinates are means of repeats that each lay in the box.
        rated: Given if some have a confidence.
    """
    repeats = repeats or Repeats(np.ones(len(lower), np.int64))
    rated = rated or RatedRepeats.none(len(lower))
    factors = MergedRowLikelihoods(lower, upper, repeats.counts, repeats.cavity_variances, rated)
    values = np.zeros(len(lower))
    variances = covariance.diagonal() / WEAKEST_SITE
    if start is not None:
        known = len(start.values)
        values[:known], variances[:known] = start
    repeats.start(variances)
    if start is None:
        _sweep(covariance.copy(), values.copy(), factors, values, variances)
    for sweeps in range(_MAX_SWEEPS + 1):
        root = cholesky_plus_diagonal(covariance, variances)
        inverse = invert(root)
        weights = matvec(inverse, values)
        assessment = _assess(inverse, weights, values, variances, factors)
        log_sites = assessment.log_sites + repeats.log_normaliser
        mismatch = max(assessment.mismatch, repeats.update(assessment.rows.noise_ratio))
        if mismatch < tolerance or sweeps == _MAX_SWEEPS:
            break
        posterior = _posterior_covariance(inverse, variances)
        _sweep(posterior, values - variances * weights, factors, values, variances)
    log_determinant = np.log(root.numpy().diagonal()).sum()
    return Approximation(
        sites=Sites(values, variances),
        mean=assessment.means,
        log_evidence=log_sites - log_determinant - (values * weights).sum() / 2,
        d_prior=_gaussian_gradient(inverse, weights),
        d_lower=assessment.rows.d_lower,
        d_upper=assessment.rows.d_upper,
        d_noise=repeats.noise_gradient(),
        residual_moments=assessment.rows.residual_moments,
        converged=mismatch < tolerance,
    )


def _sweep(
    cov: Array, mean: Array, factors: MergedRowLikelihoods, values: Array, variances: Array
) -> None:
    """Update every site once, in place. This uses up `cov` and `mean`."""
    for end in range(len(mean), 0, -_BLOCK):
        first = max(end - _BLOCK, 0)
        now = slice(first, end)
        earlier = slice(first)
        d_precision, d_shift = _sweep_block(
            cov[now, now].copy(), mean[now].copy(), factors, first, values[now], variances[now]
        )
        if first == 0:
            return
        # Only the coordinates still to be visited need the update.
        change = torch.from_numpy(d_precision).unsqueeze(-1)
        cross = torch.from_numpy(cov[now, earlier])
        system = change * torch.from_numpy(cov[now, now])
        system.diagonal().add_(1)
        gain = torch.linalg.solve(system, cross.T, left=False)
        mean[earlier] += matvec(gain.numpy(), d_shift - d_precision * mean[now])
        torch.from_numpy(cov[earlier, earlier]).addmm_(gain, change * cross, alpha=-1)


@jit
def _sweep_block(
    cov: Array,
    mean: Array,
    factors: MergedRowLikelihoods,
    first: int,
    values: Array,
    variances: Array,
) -> tuple[Array, Array]:
    """Update the block that starts at row `first`, reading only the lower triangle of `cov`."""
    t = len(mean)
    d_precision = np.zeros(t)
    d_shift = np.zeros(t)
    for j in range(t - 1, -1, -1):
        cavity_var = 1 / (1 / cov[j, j] - 1 / variances[j])
        if not 0 < cavity_var < math.inf:
            continue
        cavity_mean = mean[j] + cavity_var * (mean[j] - values[j]) / variances[j]
        sd = math.sqrt(cavity_var)
        tilted = tilted_moments(factors, first + j, cavity_mean, sd)
        value, variance = matching_site(cavity_mean, sd, tilted.mean_shift, tilted.ratio)
        d_precision[j] = 1 / variance - 1 / variances[j]
        d_shift[j] = value / variance - values[j] / variances[j]
        values[j] = value
        variances[j] = variance

        scale = 1 / (1 + d_precision[j] * cov[j, j])
        mean_gain = scale * (d_shift[j] - d_precision[j] * mean[j])
        for i in range(j):
            mean[i] += mean_gain * cov[j, i]
            factor = scale * d_precision[j] * cov[j, i]
            row = cov[i, : i + 1]
            source = cov[j, : i + 1]
            for k in range(len(row)):
                row[k] -= factor * source[k]
    return d_precision, d_shift


@jit
def _assess(
    inverse: Array, weights: Array, values: Array, variances: Array, factors: MergedRowLikelihoods
) -> Assessment:
    t = len(values)
    log_sites = mismatch = 0.0
    means = np.empty(t)
    rows = allocate_tilted_rows(t)
    for j in range(t):
        total = 1 / inverse[j, j]
        cavity_var = max(total - variances[j], 1e-15 * total)
        cavity_mean = values[j] - weights[j] * total
        sd = math.sqrt(cavity_var)
        tilted = tilted_moments(factors, j, cavity_mean, sd)
        log_sites += tilted.log_mass + (math.log(total) + weights[j] ** 2 * total) / 2
        store_tilted(rows, j, tilted)

        mean = values[j] - weights[j] * variances[j]
        tilted_mean = cavity_mean + sd * tilted.mean_shift
        means[j] = mean if factors.lower[j] < mean < factors.upper[j] else tilted_mean
        mismatch = max(
            mismatch,
            abs(mean - tilted_mean) / (sd * math.sqrt(tilted.ratio)),
            abs(tilted.ratio * total / variances[j] - 1) / 2,
        )
    return Assessment(log_sites, mismatch, means, rows)


@jit
def _posterior_covariance(inverse: Array, variances: Array) -> Array:
    cov = np.empty_like(inverse)
    for i in range(len(cov)):
        for j in range(len(cov)):
            cov[i, j] = -variances[i] * inverse[i, j] * variances[j]
        cov[i, i] += variances[i]
    return cov


@jit
def _gaussian_gradient(inverse: Array, weights: Array) -> Array:
    """At a fixed point the sites can be held still. This overwrites `inverse`."""
    for i in range(len(weights)):
        for j in range(len(weights)):
            inverse[i, j] = (weights[i] * weights[j] - inverse[i, j]) / 2
    return inverse
