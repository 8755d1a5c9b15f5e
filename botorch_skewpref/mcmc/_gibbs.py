"""Gibbs sampling, one coordinate at a time."""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
import torch

from botorch_skewpref._support import Array, jit, jit_reordered
from botorch_skewpref.mcmc._base import TruncatedNormalSampler


@dataclass(frozen=True)
class Gibbs(TruncatedNormalSampler):
    """The sampler of Takeno et al. (2023). With small noise it can stall, and then warns.

    Args:
        burn_in: How many sweeps to discard first.
        thinning: How many sweeps to make for each draw that is kept.
    """

    def transition(
        self, covariance: Array, root: Array, lower: Array, upper: Array, rng: np.random.Generator
    ) -> Callable[[Array, int], Array]:
        """Return the function that makes `n` sweeps from a state."""
        precision = torch.cholesky_inverse(torch.from_numpy(root)).contiguous().numpy()
        return lambda state, n: _sweeps(state.copy(), n, precision, lower, upper, rng)


@jit
def _truncated_standard_normal(a: float, b: float, rng: np.random.Generator) -> float:
    """Draw by rejection, from a proposal that suits the cut (Li and Ghosh, 2015)."""
    sign = 1.0
    if a < -b:
        a, b, sign = -b, -a, -1.0
    peak = max(a, 0.0)
    rate = (peak + math.sqrt(peak * peak + 4)) / 2
    narrow = (b - a) * rate < (2.5 if a < 0 else 1.25)
    while True:
        if narrow:
            z = a + (b - a) * rng.random()
            accept = rng.standard_exponential() > (z - peak) * (z + peak) / 2
        elif a < 0.25:
            z = rng.standard_normal()
            z = abs(z) if a >= 0 else z
            accept = True
        else:
            z = a + rng.standard_exponential() / rate
            accept = rng.standard_exponential() > (z - rate) ** 2 / 2
        if accept and a <= z <= b:
            return sign * z


@jit_reordered
def _dot(x: Array, y: Array) -> float:
    total = 0.0
    for i in range(len(x)):
        total += x[i] * y[i]
    return total


@jit
def _sweeps(
    v: Array, n: int, precision: Array, lower: Array, upper: Array, rng: np.random.Generator
) -> Array:
    states = np.empty((n, len(v)))
    for i in range(n):
        for j in range(len(v)):
            sd = 1 / math.sqrt(precision[j, j])
            mean = v[j] - _dot(precision[j], v) * sd * sd
            a, b = (lower[j] - mean) / sd, (upper[j] - mean) / sd
            proposal = mean + sd * _truncated_standard_normal(a, b, rng)
            if lower[j] < proposal < upper[j]:  # Rounding can land on a wall.
                v[j] = proposal
            states[i, j] = v[j]
    return states
