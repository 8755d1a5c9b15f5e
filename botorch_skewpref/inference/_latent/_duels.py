"""The compiled loops for answers of one row, whose likelihood is a probit."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from botorch_skewpref._utils import Array, Indices, jit
from botorch_skewpref.inference._latent._normal import (
    SMALLEST_MASS,
    normal_density,
    normal_mass,
    weighted_normal,
)
from botorch_skewpref.mcmc._truncated import truncated_standard_normal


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


@jit
def duel_log_likelihood(duels: Duels, f: Array, d_f: Array) -> float:
    """The log likelihood of the latent values `f`. Its gradient is added to `d_f`."""
    _, plus, minus, noise_sds, lower, upper, counts, intercepts, slopes = duels
    log_likelihood = 0.0
    for j in range(len(plus)):
        gap = f[plus[j]] - f[minus[j]]
        centre, sd = weighted_normal(gap, noise_sds[j], intercepts[j], slopes[j])
        low = (lower[j] - centre) / sd
        high = (upper[j] - centre) / sd
        mass = normal_mass(low, high)
        if mass == 1 and slopes[j] == 0:
            continue
        if not mass > SMALLEST_MASS:
            return -math.inf
        shrinkage = (sd / noise_sds[j]) ** 2
        residual = intercepts[j] + slopes[j] * gap
        log_weight = -shrinkage * residual * residual / 2 if slopes[j] else 0.0
        log_likelihood += counts[j] * (math.log(mass) + log_weight)
        d_centre = (normal_density(low) - normal_density(high)) / (sd * mass)
        grad = counts[j] * shrinkage * (d_centre - slopes[j] * residual)
        d_f[plus[j]] += grad
        d_f[minus[j]] -= grad
    return log_likelihood


@jit
def draw_duels(duels: Duels, f: Array, v: Array, rng: np.random.Generator) -> None:
    """Draw these rows of `v` given the latent values `f`."""
    rows, plus, minus, noise_sds, lower, upper, _, intercepts, slopes = duels
    for j in range(len(rows)):
        gap = f[plus[j]] - f[minus[j]]
        centre, sd = weighted_normal(gap, noise_sds[j], intercepts[j], slopes[j])
        z = truncated_standard_normal((lower[j] - centre) / sd, (upper[j] - centre) / sd, rng)
        v[rows[j]] = centre + sd * z
