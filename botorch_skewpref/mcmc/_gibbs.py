"""Gibbs sampling, one coordinate at a time."""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
import torch

from botorch_skewpref._utils import Array, jit, jit_reordered
from botorch_skewpref.mcmc._base import TruncatedNormalSampler
from botorch_skewpref.mcmc._truncated import truncated_standard_normal


@dataclass(frozen=True)
class Gibbs(TruncatedNormalSampler):
    """Gibbs sampling, one coordinate at a time, as in Takeno et al. (2023).

    With small noise it can mix slowly, and then issues a `MixingWarning`.

    Args:
        burn_in: How many sweeps over the coordinates to discard first.
        thinning: How many sweeps to make for each draw that is kept.

    Raises:
        ValueError: If `burn_in` is not an integer of at least 0, or `thinning` one of at least 1.

    Example:
        >>> model = SkewPreferentialGP(X, comparisons, mcmc=Gibbs(thinning=2), num_draws=500)
        >>> model.draws.shape
        torch.Size([500, 5])
    """

    def transition(
        self, covariance: Array, root: Array, lower: Array, upper: Array, rng: np.random.Generator
    ) -> Callable[[Array, int], Array]:
        precision = torch.cholesky_inverse(torch.from_numpy(root)).contiguous().numpy()
        return lambda state, n: _sweeps(state.copy(), n, precision, lower, upper, rng)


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
            a = (lower[j] - mean) / sd
            b = (upper[j] - mean) / sd
            proposal = mean + sd * truncated_standard_normal(a, b, rng)
            if lower[j] < proposal < upper[j]:  # Rounding can land on a bound.
                v[j] = proposal
            states[i, j] = v[j]
    return states
