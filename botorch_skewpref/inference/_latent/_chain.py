"""Exact draws of `v` from a Markov chain on the latent values.

Each iteration is a step of split HMC, a Gibbs sweep over the perceptions and, if some answers
act as hard walls, a step of exact HMC between those. A pilot run tunes the chain and checks that
it mixes.
"""

from __future__ import annotations

import math
from collections.abc import Iterator
from contextlib import suppress
from typing import NamedTuple

import numpy as np
import torch

from botorch_skewpref._utils import Array, jit
from botorch_skewpref.inference._base import WORK_PER_BOUNCE
from botorch_skewpref.inference._latent._duels import draw_duels
from botorch_skewpref.inference._latent._ep import LatentGaussian
from botorch_skewpref.inference._latent._ghk import (
    TAPE_COLUMNS,
    PairwiseBounds,
    gibbs_sweep,
    update_levels,
)
from botorch_skewpref.inference._latent._likelihood import (
    Likelihood,
    RowObservations,
    likelihood_of,
)
from botorch_skewpref.inference._latent._split_hmc import Coordinates, evaluate, propose
from botorch_skewpref.inference._latent._walls import (
    Walls,
    add_factor_gradient,
    find_walls,
    move_between_walls,
)
from botorch_skewpref.inference._observations import AnswerBlocks
from botorch_skewpref.mcmc import ExactHMC, effective_sample_size
from botorch_skewpref.mcmc._diagnostics import warn_if_stuck, warn_of_mixing

_TUNING_LENGTH = 12
_MAX_LEAPFROG_STEPS = 512
_TARGET_ACCEPTANCE = 0.65
# The pilot run has mixed if its worst coordinate has so many effective draws.
_PILOT_LENGTH = 128
_MIN_EFFECTIVE_DRAWS = 20
_MAX_THINNING = 32
# Work is counted in multiplications, of which a normal CDF or draw costs about this many.
_WORK_PER_PERCEPTION = 40
# Compiled code cannot see Ctrl-C, so it returns to Python after about this much.
_WORK_PER_CALL = 2**27
# Small blocks of draws reuse memory, whereas a large one is slowed by page faults.
_VALUES_PER_BLOCK = 2**17
_LEAST_DRAWS_PER_BLOCK = 32
_REMEDY = ExactHMC._remedy


class _UnderflowError(RuntimeError):
    """The likelihood is too small for floating point."""


class _State(NamedTuple):
    """The coordinates of the latent values, and the quantile levels of the perceptions."""

    x: Array
    levels: Array


class _Run(NamedTuple):
    """Some consecutive states, the mean acceptance of split HMC, and the work done."""

    x: Array
    v: Array
    acceptance: float
    work: float


class LatentChain:
    """A tuned Markov chain on the latent values and the perceptions. It never changes once made.

    Args:
        root: An `n x n` root of the latent values' prior covariance.
        gaussian: EP's posterior.
        blocks: How `v` depends on the latent values.
        noise: The variance of each perception's noise.
        factors: What was observed of `v`.
        max_work: How many multiplications a draw may cost, if the first settings do not mix.

    Attributes:
        has_mixed: Whether the pilot run did.
    """

    def __init__(
        self,
        root: Array,
        gaussian: LatentGaussian,
        blocks: AnswerBlocks,
        noise: Array,
        factors: RowObservations,
        max_work: float,
    ) -> None:
        self._walls, wall_basis = find_walls(root, gaussian, blocks, noise, factors)
        self._coordinates = _coordinates(root, gaussian, wall_basis)
        self._likelihood = likelihood_of(blocks, noise, factors)
        self._num_rows = len(factors.lower)
        self._start = _State(
            np.zeros(len(root)), np.full(len(self._likelihood.constraints.sd), 0.5)
        )
        self._num_leapfrog_steps = 1
        self._thinning = 1
        self._effective_draws = 0.0
        # If the start underflows, the solver may pick another sampler. If not, `sample` raises.
        with suppress(_UnderflowError):
            self._effective_draws = self._tune(max_work)
        self.has_mixed = self._effective_draws >= _MIN_EFFECTIVE_DRAWS

    def sample(self, count: int, burn_in: int, thinning: int, seed: int) -> Iterator[Array]:
        """Yield `count x t` draws of `v`, a few at a time, going on from the pilot run."""
        rng = np.random.default_rng(seed)
        state = _State(self._start.x.copy(), self._start.levels.copy())
        for _ in self._runs(state, burn_in, thinning * self._thinning, rng, keep_v=False):
            pass
        is_trusted = self._effective_draws * thinning >= _MIN_EFFECTIVE_DRAWS
        if not is_trusted:
            warn_of_mixing("ExactHMC", _PILOT_LENGTH, self._effective_draws, _REMEDY)
        visited = []
        for run in self._runs(state, count, thinning * self._thinning, rng, keep_v=True):
            visited.append(run.x)
            yield run.v
        if is_trusted:
            warn_if_stuck(self._summaries(np.concatenate(visited)), "ExactHMC", _REMEDY)

    def _tune(self, max_work: float) -> float:
        """Add leapfrog steps or thinning until a pilot run mixes. Return its effective draws."""
        rng = np.random.default_rng(0)
        while True:
            run = self._pilot(_TUNING_LENGTH, rng)
            if run.acceptance >= _TARGET_ACCEPTANCE or not self._add_steps(run, max_work):
                break
        while True:
            run = self._pilot(_PILOT_LENGTH, rng)
            effective_draws = effective_sample_size(self._summaries(run.x)).min()
            # A short run can accept by luck, and a chain that often rejects can stick for long.
            if run.acceptance < _TARGET_ACCEPTANCE - 0.1 and self._add_steps(run, max_work):
                continue
            if effective_draws >= _MIN_EFFECTIVE_DRAWS or not self._add_thinning(run, max_work):
                return float(effective_draws)

    def _add_steps(self, run: _Run, max_work: float) -> bool:
        """Take more and shorter leapfrog steps from now on, if that is affordable."""
        factor = 2 if run.acceptance > 0.1 else 4
        if self._num_leapfrog_steps >= _MAX_LEAPFROG_STEPS or run.work / len(run.x) > max_work:
            return False
        self._num_leapfrog_steps = min(factor * self._num_leapfrog_steps, _MAX_LEAPFROG_STEPS)
        return True

    def _add_thinning(self, run: _Run, max_work: float) -> bool:
        """Take more iterations for each draw from now on, if that is affordable."""
        if self._thinning >= _MAX_THINNING or run.work / len(run.x) > max_work:
            return False
        self._thinning *= 2
        return True

    def _pilot(self, count: int, rng: np.random.Generator) -> _Run:
        runs = list(self._runs(self._start, count, self._thinning, rng, keep_v=False))
        acceptance = sum(run.acceptance * len(run.x) for run in runs) / count
        x = np.concatenate([run.x for run in runs])
        return _Run(x, runs[0].v, acceptance, sum(run.work for run in runs))

    def _summaries(self, x: Array) -> Array:
        """The series whose mixing is checked: the coordinates, and the centred latent values."""
        f = (torch.from_numpy(x) @ torch.from_numpy(self._coordinates.root).T).numpy()
        # Their mean always mixes well, and would hide slow mixing of their differences.
        return np.concatenate([x, f - f.mean(-1, keepdims=True)], -1) if f.shape[1] > 1 else x

    def _runs(
        self, state: _State, count: int, thinning: int, rng: np.random.Generator, keep_v: bool
    ) -> Iterator[_Run]:
        """Move `state` in place through `count` draws."""
        most = max(_WORK_PER_CALL // (_WORK_PER_PERCEPTION * self._num_rows), 1)
        if keep_v:
            most = min(most, max(_VALUES_PER_BLOCK // self._num_rows, _LEAST_DRAWS_PER_BLOCK))
        while count:
            x = np.empty((min(count, most), len(state.x)))
            v = np.empty((len(x) if keep_v else 0, self._num_rows))
            model = self._coordinates, self._likelihood, self._walls
            done, acceptance, work = _advance(
                *model, state, self._num_leapfrog_steps, thinning, x, v, rng
            )
            if math.isnan(acceptance):
                raise _UnderflowError(
                    "The answers are all but impossible under this prior and noise, so they "
                    "cannot be sampled. Raise the noise, or let it be learnt."
                )
            count -= done
            yield _Run(x[:done], v[:done], acceptance, work)


def _coordinates(root: Array, gaussian: LatentGaussian, wall_basis: torch.Tensor) -> Coordinates:
    """Whiten EP's Gaussian, apart from the walls' directions, which come last."""
    identity = torch.eye(len(gaussian.factor), dtype=torch.float64)
    # The root's weights are their mean plus U x.
    U = torch.linalg.solve_triangular(gaussian.factor.T, identity, upper=True)
    num_hard = wall_basis.shape[1]
    if num_hard:
        rotation = torch.linalg.qr(gaussian.factor.T @ wall_basis, mode="complete").Q
        U = torch.cat([U @ rotation[:, num_hard:], wall_basis], -1)
    return Coordinates(
        centre=gaussian.mean,
        root=(torch.from_numpy(root) @ U).contiguous().numpy(),
        prior_gradient=(U.T @ gaussian.weights).numpy(),
        prior_hessian=(U.T @ U - identity).contiguous().numpy(),
        num_smooth=len(U) - num_hard,
    )


@jit
def _advance(
    coordinates: Coordinates,
    likelihood: Likelihood,
    walls: Walls | None,
    state: _State,
    num_leapfrog_steps: int,
    thinning: int,
    x_out: Array,
    v_out: Array,
    rng: np.random.Generator,
) -> tuple[int, float, float]:
    """Move `state` in place, and fill rows of the outputs, up to `_WORK_PER_CALL`.

    Returns:
        How many rows were filled, the mean acceptance of split HMC, and the work done.
    """
    duels, distinct_duels, constraints, ghk_rows, ghk_pairs = likelihood
    levels = state.levels
    y = np.zeros(len(levels))
    trial_y = np.zeros(len(levels))
    tape = np.zeros((len(levels), TAPE_COLUMNS))
    scratch = np.empty(v_out.shape[1])
    num_factors = len(levels) + len(distinct_duels.rows)
    step_work = _WORK_PER_PERCEPTION * num_factors + 3 * coordinates.root.size
    point = evaluate(coordinates, likelihood, state.x.copy(), levels, y, tape)
    if point.energy == math.inf:
        return 0, math.nan, 0.0
    acceptance = work = 0.0
    done = 0
    while done < len(x_out) and work < _WORK_PER_CALL:
        v = v_out[done] if len(v_out) else scratch
        for iteration in range(thinning):
            chance = 1.0
            if coordinates.num_smooth:
                trial, chance = propose(
                    coordinates, likelihood, point, levels, trial_y, tape, num_leapfrog_steps, rng
                )
                if rng.random() < chance:
                    point = trial
                    y, trial_y = trial_y, y
                work += num_leapfrog_steps * step_work
            acceptance += chance
            gibbs_sweep(constraints, point.f, y, rng)
            for j in range(len(ghk_rows)):
                v[ghk_rows[j]] = y[ghk_pairs[j, 0]] - y[ghk_pairs[j, 1]]
            # A duel's noise is integrated out, so split HMC alone does not need it drawn.
            if walls is not None or (len(v_out) and iteration == thinning - 1):
                draw_duels(duels, point.f, v, rng)
                work += _WORK_PER_PERCEPTION * len(duels.rows)
            if walls is not None:
                work += _wall_step(coordinates, constraints, walls, point.x, point.f, y, v, rng)
            if walls is not None or len(levels):
                update_levels(constraints, point.f, y, levels)
                point = evaluate(coordinates, likelihood, point.x, levels, y, tape)
                work += 3 * step_work
        _copy_into(point.x, x_out[done])
        done += 1
    _copy_into(point.x, state.x)
    return done, acceptance / (done * thinning), work


@jit
def _copy_into(source: Array, target: Array) -> None:
    """Assigning to a slice would add seconds to the compilation."""
    for i in range(len(source)):
        target[i] = source[i]


@jit
def _wall_step(
    coordinates: Coordinates,
    constraints: PairwiseBounds,
    walls: Walls,
    x: Array,
    f: Array,
    y: Array,
    v: Array,
    rng: np.random.Generator,
) -> int:
    """Move `x`, `f`, `y` and `v` between the walls, in place. Return the work done."""
    first = coordinates.num_smooth
    # The law is standard normal along a wall direction, so its gradient is the position.
    position = np.empty(len(x) - first)
    for i in range(first, len(x)):
        total = coordinates.prior_gradient[i] + x[i]
        for c in range(len(x)):
            total += coordinates.prior_hessian[i, c] * x[c]
        position[i - first] = total
    add_factor_gradient(walls, v, position)
    step, change, bounces = move_between_walls(walls, position, v, rng)
    for i in range(len(step)):
        x[first + i] += step[i]
    for i in range(len(f)):
        f[i] += change[i]
    for i in range(len(y)):
        y[i] += change[constraints.latent[i]]
    for j in range(len(v)):
        v[j] += change[walls.ends[j, 0]] - change[walls.ends[j, 1]]
    return WORK_PER_BOUNCE * bounces * len(walls.covariance)
