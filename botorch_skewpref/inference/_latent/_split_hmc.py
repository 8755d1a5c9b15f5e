"""One step of split HMC (Shahbaba et al., 2014) on the latent values.

EP's Gaussian is integrated exactly, and the residual by leapfrog steps. A Metropolis test makes
the law exact.
"""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from botorch_skewpref._utils import Array, jit, jit_reordered
from botorch_skewpref.inference._latent._duels import duel_log_likelihood
from botorch_skewpref.inference._latent._ghk import ghk_log_likelihood
from botorch_skewpref.inference._latent._likelihood import Likelihood


class Coordinates(NamedTuple):
    """The latent values are `centre + root x`.

    Attributes:
        centre: EP's `n` means.
        root: `n x n`.
        prior_gradient: With `prior_hessian`, the prior's energy in `x`, less `|x|² / 2`.
        prior_hessian: `n x n`.
        num_smooth: Split HMC moves only so many leading entries of `x`, which are standard normal
            under EP. The others are for moves between walls.
    """

    centre: Array
    root: Array
    prior_gradient: Array
    prior_hessian: Array
    num_smooth: int


class Point(NamedTuple):
    """A state with its residual energy, that energy's gradient, and its latent values."""

    x: Array
    energy: float
    gradient: Array
    f: Array


@jit_reordered
def evaluate(
    coordinates: Coordinates, likelihood: Likelihood, x: Array, levels: Array, y: Array, tape: Array
) -> Point:
    """Compute the energy beyond that of EP's Gaussian. Fills in the perceptions `y`."""
    f = coordinates.centre.copy()
    gradient = coordinates.prior_gradient.copy()
    energy = 0.0
    for i in range(len(f)):
        row = coordinates.root[i]
        total = 0.0
        for c in range(len(x)):
            total += row[c] * x[c]
        f[i] += total
    for i in range(len(x)):
        row = coordinates.prior_hessian[i]
        total = 0.0
        for c in range(len(x)):
            total += row[c] * x[c]
        energy += (gradient[i] + total / 2) * x[i]
        gradient[i] += total
    log_likelihood, d_f = ghk_log_likelihood(likelihood.constraints, f, levels, y, tape)
    log_likelihood += duel_log_likelihood(likelihood.distinct_duels, f, d_f)
    for i in range(len(f)):
        row = coordinates.root[i]
        for c in range(len(x)):
            gradient[c] -= d_f[i] * row[c]
    return Point(x, energy - log_likelihood, gradient, f)


@jit
def propose(
    coordinates: Coordinates,
    likelihood: Likelihood,
    start: Point,
    levels: Array,
    y: Array,
    tape: Array,
    num_steps: int,
    rng: np.random.Generator,
) -> tuple[Point, float]:
    """Follow one trajectory. Returns its end, and the probability of accepting that."""
    x = start.x.copy()
    momentum = np.empty(coordinates.num_smooth)
    for c in range(len(momentum)):
        momentum[c] = rng.standard_normal()
    # A quarter period gives an independent draw of a Gaussian, and a little more offsets the
    # rejections. Jitter avoids resonance, and its shorter steps escape from tight corners.
    time = (0.8 + 0.5 * rng.random()) * math.pi / 2 / num_steps
    point = start
    kinetic_change = 0.0
    for _ in range(num_steps):
        kinetic_change += _push(momentum, point.gradient, time / 2)
        _rotate(x, momentum, time)
        point = evaluate(coordinates, likelihood, x, levels, y, tape)
        if point.energy == math.inf:
            return point, 0.0
        kinetic_change += _push(momentum, point.gradient, time / 2)
    return point, math.exp(min(start.energy - point.energy - kinetic_change, 0.0))


@jit_reordered
def _rotate(x: Array, momentum: Array, angle: float) -> None:
    cos = math.cos(angle)
    sin = math.sin(angle)
    for c in range(len(momentum)):
        position = x[c]
        x[c] = cos * position + sin * momentum[c]
        momentum[c] = cos * momentum[c] - sin * position


@jit_reordered
def _push(momentum: Array, gradient: Array, time: float) -> float:
    """Update the momentum, and return the change in kinetic energy."""
    change = 0.0
    for c in range(len(momentum)):
        impulse = -time * gradient[c]
        change += impulse * (momentum[c] + impulse / 2)
        momentum[c] += impulse
    return change
