"""Expectation propagation with one site for each distinct coordinate of `v`.

Sites are updated sequentially, which needs no damping. Rows are taken in blocks, so that large
problems spend their time in matrix products.
"""

from __future__ import annotations

import math

import numpy as np
import torch

from botorch_skewpref._utils import Array, Indices, jit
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
    known = 0 if start is None else len(start.values)
    if start is not None:
        values[:known], variances[:known] = start
    # New rows come first, so that the old sites adapt to them in the same sweep.
    order = np.roll(np.arange(len(lower)), -known)
    repeats.start(variances)
    if start is None:
        _sweep(covariance.copy(), values.copy(), factors, order, values, variances)
    for sweeps in range(_MAX_SWEEPS + 1):
        root = cholesky_plus_diagonal(covariance, variances)
        inverse = invert(root)
        weights = matvec(inverse, values)
        assessment = _assess(inverse, weights, values, variances, factors)
        log_sites = assessment.log_sites + repeats.log_normaliser
        mismatch = max(assessment.mismatch, repeats.update(assessment.rows.noise_ratio))
        if mismatch < tolerance or sweeps == _MAX_SWEEPS:
            break
        posterior = _posterior_covariance(inverse, variances, order)
        _sweep(posterior, (values - variances * weights)[order], factors, order, values, variances)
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
    cov: Array,
    mean: Array,
    factors: MergedRowLikelihoods,
    order: Indices,
    values: Array,
    variances: Array,
) -> None:
    """Update every site once, in place. `cov` and `mean` are in that `order`, and are used up."""
    for first in range(0, len(mean), _BLOCK):
        now = slice(first, first + _BLOCK)
        later = slice(first + _BLOCK, None)
        d_precision, d_shift = _sweep_block(
            cov[now, now].copy(), mean[now].copy(), factors, order[now], values, variances
        )
        if first + _BLOCK >= len(mean):
            return
        # Only the coordinates still to be visited need the update.
        change = torch.from_numpy(d_precision).unsqueeze(-1)
        cross = torch.from_numpy(cov[now, later])
        system = change * torch.from_numpy(cov[now, now])
        system.diagonal().add_(1)
        gain = torch.linalg.solve(system, cross.T, left=False)
        mean[later] += matvec(gain.numpy(), d_shift - d_precision * mean[now])
        torch.from_numpy(cov[later, later]).addmm_(gain, change * cross, alpha=-1)


@jit
def _sweep_block(
    cov: Array,
    mean: Array,
    factors: MergedRowLikelihoods,
    rows: Indices,
    values: Array,
    variances: Array,
) -> tuple[Array, Array]:
    """Update the sites of some `rows` sequentially, reading only the upper triangle of `cov`."""
    t = len(mean)
    d_precision = np.zeros(t)
    d_shift = np.zeros(t)
    for j, site in enumerate(rows):
        cavity_var = 1 / (1 / cov[j, j] - 1 / variances[site])
        if not 0 < cavity_var < math.inf:
            continue
        cavity_mean = mean[j] + cavity_var * (mean[j] - values[site]) / variances[site]
        sd = math.sqrt(cavity_var)
        tilted = tilted_moments(factors, site, cavity_mean, sd)
        value, variance = matching_site(cavity_mean, sd, tilted.mean_shift, tilted.ratio)
        d_precision[j] = 1 / variance - 1 / variances[site]
        d_shift[j] = value / variance - values[site] / variances[site]
        values[site] = value
        variances[site] = variance

        scale = 1 / (1 + d_precision[j] * cov[j, j])
        mean_gain = scale * (d_shift[j] - d_precision[j] * mean[j])
        for i in range(j + 1, t):
            mean[i] += mean_gain * cov[j, i]
            factor = scale * d_precision[j] * cov[j, i]
            row = cov[i, i:]
            source = cov[j, i:]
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
def _posterior_covariance(inverse: Array, variances: Array, order: Indices) -> Array:
    cov = np.empty_like(inverse)
    for i, row in enumerate(order):
        for j, column in enumerate(order):
            cov[i, j] = -variances[row] * inverse[row, column] * variances[column]
        cov[i, i] += variances[row]
    return cov


@jit
def _gaussian_gradient(inverse: Array, weights: Array) -> Array:
    """At a fixed point the sites can be held still. This overwrites `inverse`."""
    for i in range(len(weights)):
        for j in range(len(weights)):
            inverse[i, j] = (weights[i] * weights[j] - inverse[i, j]) / 2
    return inverse
