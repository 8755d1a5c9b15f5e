"""Exact draws of `v` by Hamiltonian Monte Carlo on the latent values.

The orbits are those of EP's Gaussian, followed exactly, with kicks from what that Gaussian
gets wrong (split HMC; Shahbaba et al., 2014). A Metropolis test makes the law exact. Noisy
answers need a kick or two; for nearly exact ones the burn-in finds how many more.
"""

from __future__ import annotations

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
import torch

from botorch_skewpref._support import Array, Indices, jit, jit_reordered
from botorch_skewpref.inference._latent_ep import LatentGaussian
from botorch_skewpref.inference._perceptions import Links, redraw, weigh
from botorch_skewpref.inference._showings import Showings

_TUNING_ROUNDS, _TUNING_LENGTH, _MOST_KICKS = 12, 12, 512
_TARGET_ACCEPTANCE = 0.65
# Compiled code cannot see Ctrl-C, so it returns to Python after about this many evaluations.
_WORK_PER_CALL = 2**22


class LatentChain:
    """A Markov chain on the latent values and the perceptions.

    Args:
        root: An `n x r` root of the latent values' prior covariance.
        gaussian: EP's posterior.
        showings: How `v` depends on the latent values.
        links: The bounds on the perceptions.
        rng: The only source of randomness.
    """

    def __init__(
        self,
        root: Array,
        gaussian: LatentGaussian,
        showings: Showings,
        links: Links,
        rng: np.random.Generator,
    ) -> None:
        # The state is x, which is standard normal under EP. The weights are their mean plus U x.
        identity = torch.eye(len(gaussian.factor), dtype=torch.float64)
        U = torch.linalg.solve_triangular(gaussian.factor.T, identity, upper=True)
        self._frame = _Frame(
            centre=gaussian.mean,
            spread=(torch.from_numpy(root) @ U).contiguous().numpy(),
            prior_slope=(U.T @ gaussian.weights).numpy(),
            prior_curvature=(U.T @ U - identity).contiguous().numpy(),
        )
        self._pairs, self._links, self._rng = showings.pairs, links, rng
        self._x, self._levels = np.zeros(len(U)), np.full(len(links.sd), 0.5)
        self._kicks = 1

    def burn_in(self, length: int) -> None:
        """Add kicks until most trajectories are accepted, then discard `length` more."""
        for _ in range(_TUNING_ROUNDS):
            acceptance = np.mean([rate for _, _, rate in self._run(_TUNING_LENGTH)])
            if acceptance >= _TARGET_ACCEPTANCE or self._kicks >= _MOST_KICKS:
                break
            self._kicks = 2 * self._kicks if acceptance > 0.1 else min(4 * self._kicks, _MOST_KICKS)
        for _ in self._run(length):
            pass

    def draw(self, count: int, thinning: int = 1) -> Iterator[tuple[Array, Array]]:
        """Yield the next `count` states, a few at a time: their latent values and their `v`."""
        for f, v, _ in self._run(count, thinning):
            yield f, v

    def _run(self, count: int, thinning: int = 1) -> Iterator[tuple[Array, Array, float]]:
        work = (len(self._levels) + self._frame.spread.size // 16) * self._kicks * thinning
        chunk = max(_WORK_PER_CALL // work, 1)
        for done in range(0, count, chunk):
            size = min(chunk, count - done)
            f, v = np.empty((size, len(self._frame.centre))), np.empty((size, len(self._pairs)))
            state = self._x, self._levels
            rate = _advance(
                self._frame,
                self._links,
                self._pairs,
                *state,
                self._kicks,
                thinning,
                f,
                v,
                self._rng,
            )
            if math.isnan(rate):
                raise RuntimeError(
                    "The answers are all but impossible under this prior and noise, so they "
                    "cannot be sampled. Raise the noise, or let it be learnt."
                )
            yield f, v, rate


class _Frame(NamedTuple):
    """Latent values are `centre + spread x`. The rest is the prior's energy, less `|x|² / 2`."""

    centre: Array
    spread: Array
    prior_slope: Array
    prior_curvature: Array


@jit_reordered
def _excess_energy(
    frame: _Frame, links: Links, x: Array, levels: Array, y: Array, tape: Array
) -> tuple[float, Array, Array]:
    """The energy beyond that of EP's Gaussian, its gradient, and the latent values."""
    f, slope, energy = frame.centre.copy(), frame.prior_slope.copy(), 0.0
    for i in range(len(f)):
        row, total = frame.spread[i], 0.0
        for c in range(len(x)):
            total += row[c] * x[c]
        f[i] += total
    for i in range(len(x)):
        row, total = frame.prior_curvature[i], 0.0
        for c in range(len(x)):
            total += row[c] * x[c]
        energy += (slope[i] + total / 2) * x[i]
        slope[i] += total
    log_likelihood, d_f = weigh(links, f, levels, y, tape)
    for i in range(len(f)):
        row = frame.spread[i]
        for c in range(len(x)):
            slope[c] -= d_f[i] * row[c]
    return energy - log_likelihood, slope, f


@jit_reordered
def _orbit(x: Array, p: Array, angle: float) -> None:
    cos, sin = math.cos(angle), math.sin(angle)
    for c in range(len(x)):
        x[c], p[c] = cos * x[c] + sin * p[c], cos * p[c] - sin * x[c]


@jit_reordered
def _kick(p: Array, slope: Array, time: float) -> float:
    """Kick the momentum, and return the change in kinetic energy."""
    change = 0.0
    for c in range(len(p)):
        push = -time * slope[c]
        change += push * (p[c] + push / 2)
        p[c] += push
    return change


@jit
def _advance(
    frame: _Frame,
    links: Links,
    pairs: Indices,
    x: Array,
    levels: Array,
    kicks: int,
    thinning: int,
    f_out: Array,
    v_out: Array,
    rng: np.random.Generator,
) -> float:
    """Move `x` and `levels` in place, fill the outputs, and return the mean acceptance."""
    y, trial_y, tape = np.zeros(len(levels)), np.zeros(len(levels)), np.zeros((len(levels), 6))
    only_pairs = len(levels) == 2 * links.is_last.sum()
    energy, slope, f = _excess_energy(frame, links, x, levels, y, tape)
    if energy == math.inf:
        return math.nan
    accepted = 0.0
    for step in range(len(f_out) * thinning):
        trial, p = x.copy(), np.empty_like(x)
        for c in range(len(p)):
            p[c] = rng.standard_normal()
        # Varying the time avoids resonance, and gets out of the corners that long steps cannot.
        time = (0.6 + 0.6 * rng.random()) * math.pi / 2 / kicks
        trial_energy, trial_slope, trial_f, change = energy, slope, f, 0.0
        for _ in range(kicks):
            change += _kick(p, trial_slope, time / 2)
            _orbit(trial, p, time)
            trial_energy, trial_slope, trial_f = _excess_energy(
                frame, links, trial, levels, trial_y, tape
            )
            if trial_energy == math.inf:
                break
            change += _kick(p, trial_slope, time / 2)
        chance = math.exp(min(energy - trial_energy - change, 0.0))
        accepted += chance
        if rng.random() < chance:
            energy, slope, f, y, trial_y = trial_energy, trial_slope, trial_f, trial_y, y
            for c in range(len(x)):
                x[c] = trial[c]
        redraw(links, f, levels, y, rng)
        for i in range(len(f)):
            f_out[step // thinning, i] = f[i]
        for j in range(len(pairs)):
            v_out[step // thinning, j] = y[pairs[j, 0]] - y[pairs[j, 1]]
        if not only_pairs:  # The levels have changed, and with them the likelihood.
            energy, slope, f = _excess_energy(frame, links, x, levels, y, tape)
    return accepted / (len(f_out) * thinning)
