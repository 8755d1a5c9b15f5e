"""The compiled loops for answers of one row, whose likelihood is a probit."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from botorch_skewpref._utils import Array, Indices, jit, jit_reordered
from botorch_skewpref.inference._latent._normal import (
    SMALLEST_MASS,
    normal_density,
    normal_mass,
    weighted_normal,
)
from botorch_skewpref.inference._latent._strips import truncated_normals
from botorch_skewpref.inference._sites import LOWEST_Z, log_cdf_derivatives


class Duels(NamedTuple):
    """Rows of `v` that share no noise: duels, ties of two, and lone rejections or acceptances.

    Attributes:
        rows: Their positions in `v`.
        plus: The latent value that each row adds.
        minus: The one that it subtracts.
        sd: The sd of its noise.
        lower: Its lower bound.
        upper: Its upper bound.
        counts: As in `RowObservations`.
        intercepts: As in `ConfidenceFactors`.
        slopes: As in `ConfidenceFactors`.
    """

    rows: Indices
    plus: Indices
    minus: Indices
    sd: Array
    lower: Array
    upper: Array
    counts: Indices
    intercepts: Array
    slopes: Array

    def distinct(self) -> Duels:
        """Those whose count is not 0."""
        return Duels._make(field[self.counts > 0] for field in self)


@jit_reordered
def duel_log_likelihood(duels: Duels, f: Array, d_f: Array) -> float:
    """The log likelihood of the latent values `f`. Its gradient is added to `d_f`."""
    _, plus, minus, noise_sds, lower, upper, counts, intercepts, slopes = duels
    # Plain duels go through a loop without branches, which vectorises. The others are given an
    # infinite `z`, at which that loop adds nothing.
    z = np.empty(len(plus))
    for j in range(len(plus)):
        margin = (upper[j] - f[plus[j]] + f[minus[j]]) / noise_sds[j]
        is_plain = lower[j] == -math.inf and slopes[j] == 0 and margin > LOWEST_Z
        z[j] = margin if is_plain else math.inf
    log_likelihood = 0.0
    grads = np.empty(len(plus))
    for j in range(len(plus)):
        log_mass, hazard, _ = log_cdf_derivatives(z[j])
        log_likelihood += counts[j] * log_mass
        grads[j] = -hazard / noise_sds[j]
    for j in range(len(plus)):
        grad = grads[j]
        if z[j] == math.inf:
            gap = f[plus[j]] - f[minus[j]]
            log_mass, grad = _row_log_likelihood(
                gap, noise_sds[j], lower[j], upper[j], intercepts[j], slopes[j]
            )
            log_likelihood += counts[j] * log_mass
        d_f[plus[j]] += counts[j] * grad
        d_f[minus[j]] -= counts[j] * grad
    return log_likelihood


@jit
def _row_log_likelihood(
    gap: float, noise_sd: float, lower: float, upper: float, intercept: float, slope: float
) -> tuple[float, float]:
    """Of any row, and its derivative in the gap between the latent values. -inf on underflow."""
    centre, sd = weighted_normal(gap, noise_sd, intercept, slope)
    low = (lower - centre) / sd
    high = (upper - centre) / sd
    if low == -math.inf and high > LOWEST_Z:
        log_mass, hazard, _ = log_cdf_derivatives(high)
        d_centre = -hazard / sd
    else:
        mass = normal_mass(low, high)
        if not mass > SMALLEST_MASS:
            return -math.inf, 0.0
        log_mass = math.log(mass)
        d_centre = (normal_density(low) - normal_density(high)) / (sd * mass)
    if slope == 0:
        return log_mass, d_centre
    shrinkage = (sd / noise_sd) ** 2
    residual = intercept + slope * gap
    return log_mass - shrinkage * residual**2 / 2, shrinkage * (d_centre - slope * residual)


@jit
def draw_duels(duels: Duels, f: Array, v: Array, rng: np.random.Generator) -> None:
    """Draw these rows of `v` given the latent values `f`."""
    rows, plus, minus, noise_sds, lower, upper, _, intercepts, slopes = duels
    centres = np.empty(len(rows))
    sds = np.empty(len(rows))
    for j in range(len(rows)):
        gap = f[plus[j]] - f[minus[j]]
        centres[j], sds[j] = weighted_normal(gap, noise_sds[j], intercepts[j], slopes[j])
    low = np.empty(len(rows))
    high = np.empty(len(rows))
    for j in range(len(rows)):  # A loop of its own, so that it vectorises.
        low[j] = (lower[j] - centres[j]) / sds[j]
        high[j] = (upper[j] - centres[j]) / sds[j]
    z = truncated_normals(low, high, rng)
    for j in range(len(rows)):
        v[rows[j]] = centres[j] + sds[j] * z[j]
