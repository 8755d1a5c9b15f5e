"""The compiled loops for answers of one row, whose likelihood is a probit."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from botorch_skewpref._utils import Array, Indices, jit
from botorch_skewpref.inference._latent._ghk import SMALLEST_MASS, normal_density, normal_mass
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
        counts: How often its answer was given, or 0 after the first time.
    """

    rows: Indices
    plus: Indices
    minus: Indices
    sd: Array
    lower: Array
    upper: Array
    counts: Indices

    def distinct(self) -> Duels:
        """Those whose count is not 0."""
        return Duels._make(field[self.counts > 0] for field in self)


@jit
def duel_log_likelihood(duels: Duels, f: Array, d_f: Array) -> float:
    """The log likelihood of the latent values `f`. Its gradient is added to `d_f`."""
    _, plus, minus, sd, lower, upper, counts = duels
    log_likelihood = 0.0
    for j in range(len(sd)):
        gap = f[plus[j]] - f[minus[j]]
        low = (lower[j] - gap) / sd[j]
        high = (upper[j] - gap) / sd[j]
        mass = normal_mass(low, high)
        if mass == 1:
            continue
        if not mass > SMALLEST_MASS:
            return -math.inf
        log_likelihood += counts[j] * math.log(mass)
        grad = counts[j] * (normal_density(low) - normal_density(high)) / (sd[j] * mass)
        d_f[plus[j]] += grad
        d_f[minus[j]] -= grad
    return log_likelihood


@jit
def draw_duels(duels: Duels, f: Array, v: Array, rng: np.random.Generator) -> None:
    """Draw these rows of `v` given the latent values `f`."""
    rows, plus, minus, sd, lower, upper, _ = duels
    for j in range(len(rows)):
        gap = f[plus[j]] - f[minus[j]]
        z = truncated_standard_normal((lower[j] - gap) / sd[j], (upper[j] - gap) / sd[j], rng)
        v[rows[j]] = gap + sd[j] * z
