"""Exact Hamiltonian Monte Carlo (Pakman and Paninski, 2014)."""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import ClassVar

import numpy as np
import torch

from botorch_skewpref._utils import Array, jit
from botorch_skewpref.mcmc._base import TruncatedNormalSampler

MAX_BOUNCES = 1_000_000


@dataclass(frozen=True)
class ExactHMC(TruncatedNormalSampler):
    """Exact Hamiltonian Monte Carlo (HMC), of Pakman and Paninski (2014). It is the default.

    The Hamiltonian dynamics of a Gaussian have a closed form. Each trajectory follows them for a
    quarter of a period, and reflects off the bounds. There is no step size, and the draws are
    nearly independent however small the noise.

    Args:
        burn_in: How many trajectories to discard first.
        thinning: How many trajectories to follow for each draw that is kept.

    Raises:
        ValueError: If `burn_in` is not an integer of at least 0, or `thinning` one of at least 1.

    Example:
        >>> model = SkewPreferentialGP(X, comparisons, mcmc=ExactHMC(burn_in=32), num_draws=500)
        >>> model.draws.shape
        torch.Size([500, 5])
    """

    burn_in: int = 16
    _remedy: ClassVar[str] = "Raise `thinning` and `burn_in`, or the noise if it is fixed."

    def transition(
        self, covariance: Array, root: Array, lower: Array, upper: Array, rng: np.random.Generator
    ) -> Callable[[Array, int], Array]:

        def advance(state: Array, n: int) -> Array:
            normals = torch.from_numpy(rng.standard_normal((n, len(state))))
            velocities = (normals @ torch.from_numpy(root).T).numpy()
            states = np.empty_like(velocities)
            done = 0
            while done < n:
                done += _follow(state, velocities[done:], covariance, lower, upper, states[done:])
                state = states[done - 1]
            if np.array_equal(states[-1], states[0]) and n > 1:
                raise RuntimeError(
                    "ExactHMC cannot finish a trajectory: the region is too narrow. "
                    "Raise the noise or the just-noticeable difference."
                )
            return states

        return advance


@jit
def _exit_time(v: float, p: float, wall: float, limit: float) -> float:
    """When `v cos τ + p sin τ` next rises through `wall`, as tan(τ / 2), or `limit`.

    The distance to the wall has the sign of `a u² - 2 p u + gap`. Taking only the root
    at which that falls means that the wall just left is never hit again at once.
    """
    a = v + wall
    gap = max(wall - v, 0.0)
    if (a * limit - 2 * p) * limit + gap >= 0 and not 0 < p < a * limit:
        return limit
    discriminant = p * p - a * gap
    if discriminant <= 0:
        return limit
    root = math.sqrt(discriminant)
    u = gap / (p + root) if p >= 0 else (p - root) / a
    return u if 0 <= u < limit else limit


@jit
def travel(v: Array, p: Array, S: Array, lower: Array, upper: Array) -> int:
    """Integrate `v` for a quarter of a period, in place, and count the reflections."""
    remaining = 1.0
    for bounces in range(MAX_BOUNCES):
        u = remaining
        hit = -1
        for j in range(len(v)):
            time = u
            if upper[j] < math.inf:
                time = _exit_time(v[j], p[j], upper[j], time)
            if lower[j] > -math.inf:
                time = _exit_time(-v[j], -p[j], -lower[j], time)
            if time < u:
                u = time
                hit = j
        cos = (1 - u * u) / (1 + u * u)
        sin = 2 * u / (1 + u * u)
        impulse = 0.0 if hit < 0 else 2 * (p[hit] * cos - v[hit] * sin) / S[hit, hit]
        normal = S[hit]
        for j in range(len(v)):
            v[j], p[j] = (v[j] * cos + p[j] * sin, p[j] * cos - v[j] * sin - impulse * normal[j])
        if hit < 0:
            return bounces
        remaining = (remaining - u) / (1 + remaining * u)
    return MAX_BOUNCES


@jit
def _follow(
    state: Array, velocities: Array, S: Array, lower: Array, upper: Array, out: Array
) -> int:
    """Fill rows of `out`, and count them. It returns early so that Python can handle Ctrl-C."""
    work = 0
    for i in range(len(out)):
        v = state.copy()
        bounces = travel(v, velocities[i], S, lower, upper)
        # The reverse of a rejected trajectory is rejected too, so detailed balance holds.
        inside = bounces < MAX_BOUNCES
        for j in range(len(v)):
            inside = inside and lower[j] < v[j] < upper[j]
        for j in range(len(v)):
            out[i, j] = v[j] if inside else state[j]
        state = out[i]
        work += bounces * len(v)
        if work > 50_000_000:
            return i + 1
    return len(out)
