"""The posterior of a few independent utilities by plain Metropolis, to check the solvers against.

It shares no code with them: the likelihood is a normal CDF in one or two dimensions.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy.special import log_ndtr, ndtr

from botorch_skewpref._utils import Array

_NODES, _WEIGHTS = np.polynomial.legendre.leggauss(10)
_NUM_CHAINS = 48
_BURN_IN = 120


class Event(NamedTuple):
    """An answer: one or two differences of perceptions each lay between two bounds.

    Attributes:
        differences: Pairs of indices, each standing for the first perception less the second.
        repeats: How often the answer was given.
        lower: The lower bound, which only a single difference may have.
        upper: The upper bound.
    """

    differences: Sequence[tuple[int, int]]
    repeats: int
    lower: float = -math.inf
    upper: float = 0.0


class _Likelihood:
    """The `chains x events` log likelihoods of `chains x n` utilities."""

    def __init__(self, events: Sequence[Event], noise: Array) -> None:
        self.design = np.zeros((len(events), 2, len(noise)))
        for rows, event in zip(self.design, events, strict=True):
            for row, (plus, minus) in zip(rows, event.differences, strict=False):
                row[[plus, minus]] = 1, -1
        covariance = (self.design * noise) @ self.design.swapaxes(1, 2)
        self._is_single = covariance[:, 1, 1] == 0
        covariance[self._is_single, 1, 1] = 1
        self._sd = np.sqrt(covariance.diagonal(0, 1, 2))
        self._correlation = covariance[:, 0, 1] / self._sd.prod(-1)
        self._lower = np.array([event.lower for event in events])
        self._upper = np.array([event.upper for event in events])
        self._repeats = np.array([event.repeats for event in events])

    def __call__(self, f: Array, events: np.ndarray) -> Array:
        gaps = np.einsum("cn,ern->cer", f, self.design[events])
        high = (self._upper[events, None] - gaps) / self._sd[events]
        low = (self._lower[events] - gaps[..., 0]) / self._sd[events, 0]
        single = self._is_single[events]
        logs = np.empty(gaps.shape[:2])
        logs[:, single] = _log_interval(low[:, single], high[:, single, 0])
        logs[:, ~single] = _log_orthant(high[:, ~single], self._correlation[events][~single])
        return logs * self._repeats[events]


def reference_draws(events: Sequence[Event], noise: Array, sweeps: int, seed: int) -> Array:
    """Draw `sweeps x chains x n` utilities whose prior is standard normal.

    Args:
        events: The answers. Chains mix best if neighbouring indices are the ones compared.
        noise: The `n` variances of the perceptions.
        sweeps: How many states of each chain to keep.
        seed: The only source of randomness.
    """
    n = len(noise)
    rng = np.random.default_rng(seed)
    likelihood = _Likelihood(events, noise)
    # A move shifts one utility, or all, or opens the gap between two neighbours.
    cuts = np.tri(n)[:-1]
    moves = np.concatenate([np.eye(n), np.ones((1, n)), cuts - cuts.mean(-1, keepdims=True)])
    touched = [np.flatnonzero(np.abs(likelihood.design @ move).max(-1) > 1e-9) for move in moves]
    steps = np.full(len(moves), math.sqrt(noise.max()))
    f = np.zeros((_NUM_CHAINS, n))
    logs = likelihood(f, np.arange(len(events)))
    draws = np.empty((sweeps, *f.shape))
    for sweep in range(-_BURN_IN, sweeps):
        for i, (move, affected) in enumerate(zip(moves, touched, strict=True)):
            trial = f + steps[i] * rng.standard_normal((len(f), 1)) * move
            trial_logs = likelihood(trial, affected)
            gain = (trial_logs - logs[:, affected]).sum(-1) + (f**2 - trial**2).sum(-1) / 2
            accept = gain > -rng.standard_exponential(len(f))
            f[accept] = trial[accept]
            logs[np.ix_(accept, affected)] = trial_logs[accept]
            if sweep < 0:
                steps[i] *= math.exp(accept.mean() - 0.4)
        if sweep >= 0:
            draws[sweep] = f
    return draws


def _log_interval(low: Array, high: Array) -> Array:
    flip = low > -high  # A difference of lower tails does not cancel.
    log_top = log_ndtr(np.where(flip, -low, high))
    log_bottom = log_ndtr(np.where(flip, -high, low))
    return log_top + np.log1p(-np.exp(log_bottom - log_top))


def _log_orthant(bounds: Array, correlation: Array) -> Array:
    """The bivariate normal CDF at `... x 2` bounds, by integrating over the correlation."""
    half_angle = np.arcsin(correlation)[:, None] / 2
    sine = np.sin(half_angle * (_NODES + 1))
    h, k = np.split(bounds, 2, -1)
    density = np.exp((2 * h * k * sine - h**2 - k**2) / (2 - 2 * sine**2)) / (2 * math.pi)
    mass = ndtr(bounds).prod(-1) + (half_angle * _WEIGHTS * density).sum(-1)
    return np.log(mass.clip(1e-300))
