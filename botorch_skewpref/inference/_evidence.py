"""The log evidence as a differentiable function of the kernel, noise and threshold."""

from __future__ import annotations

from dataclasses import dataclass, field
from functools import partial
from typing import Any, NamedTuple

import numpy as np
import torch
from botorch.exceptions import UnsupportedError
from torch import Tensor

from botorch_skewpref._utils import report_progress
from botorch_skewpref.inference._observations import DifferenceOperator
from botorch_skewpref.inference._sites import Sites
from botorch_skewpref.inference._solvers import DirectSolver, Solution, Solver

Index = tuple[int, ...]
APPROXIMATIONS = ("ep", "laplace")


def require_duels(rows: DifferenceOperator, jnd: float) -> None:
    """Refuse answers whose likelihood Laplace's method cannot factorise."""
    shared = rows.noise_ids.max(initial=-1) + 1 != 2 * rows.size
    if jnd > 0 or shared or rows.tied.any() or rows.on_threshold.any():
        raise UnsupportedError(
            "Laplace's approximation takes plain duels only: no ties, no rejections, and no "
            "choices or rankings of more than two. SkewPreferentialGP, EPPreferentialGP and "
            'DuelTSPreferentialGP take them all, with the "ep" evidence.'
        )


@dataclass
class WarmStart:
    """Runs one approximation, each time starting from where it last ended."""

    method: str
    sites: dict[Index, Sites] = field(default_factory=dict)

    def __call__(self, index: Index, way: Solver, tolerance: float) -> Solution:
        """Approximate the posterior of `v` in batch `index`."""
        if self.method == "laplace":
            require_duels(way.rows, way.jnd)
        result = getattr(way, self.method)(self.sites.get(index), tolerance)
        if result.converged:
            self.sites[index] = result.sites
        return result

    def fork(self) -> WarmStart:
        """A solver that starts where this one would, and leaves it alone."""
        return WarmStart(self.method, dict(self.sites))


class SolverInputs(NamedTuple):
    """What a `Solver` is built from, as tensors of one batch shape that gradients flow through."""

    prior: Tensor
    noise: Tensor
    jnd: Tensor
    offset: Tensor

    def of_batch(self, index: Index) -> SolverInputs:
        """The part of one model of the batch."""
        return SolverInputs(*(part[index] for part in self)) if index else self

    def solved_by(self, way: type[Solver], rows: DifferenceOperator) -> Solver:
        """Hand one model's values to a way."""
        noise = self.noise.numpy(force=True) if self.noise.ndim else self.noise.item()
        prior = np.ascontiguousarray(self.prior.numpy(force=True))
        return way(prior, noise, self.jnd.item(), self.offset.numpy(force=True), rows)


def log_evidence(
    problem: SolverInputs,
    way: type[Solver],
    rows: DifferenceOperator,
    solver: WarmStart,
    tolerance: float,
) -> Tensor:
    """The log evidence of each model of a batch."""
    values = []
    for index in np.ndindex(problem.jnd.shape):
        objective = _Objective(way, rows.of_batch(index), index, solver, tolerance)
        values.append(_Evidence.apply(objective, *problem.of_batch(index)))
    return torch.stack(values).view(problem.jnd.shape)


@dataclass(frozen=True)
class _Objective:
    way: type[Solver]
    rows: DifferenceOperator
    index: Index
    solver: WarmStart
    tolerance: float

    def __call__(self, *inputs: Tensor, exactly: bool = False) -> tuple[Tensor, tuple[Tensor, ...]]:
        way = SolverInputs(*inputs).solved_by(self.way, self.rows)
        result = self.solver(self.index, way, 1e-8 if exactly else self.tolerance)
        report_progress()
        as_tensor = partial(torch.as_tensor, dtype=torch.float64, device=inputs[0].device)
        return as_tensor(result.log_evidence), tuple(map(as_tensor, result.gradient()))


class _Evidence(torch.autograd.Function):
    """Hands autograd the analytic gradient, so that no iteration is differentiated."""

    @staticmethod
    def forward(ctx: Any, objective: _Objective, *inputs: Tensor) -> Tensor:
        value, ctx.gradients = objective(*inputs)
        ctx.objective = objective
        ctx.save_for_backward(*inputs)
        return value

    @staticmethod
    def backward(ctx: Any, grad: Tensor) -> tuple[Tensor | None, ...]:
        gradients = ctx.gradients
        if torch.is_grad_enabled():
            gradients = _Gradient.apply(ctx.objective, *ctx.saved_tensors)
        return None, *(grad * gradient for gradient in gradients)


class _Gradient(torch.autograd.Function):
    """The sites move at second order, so the Hessian is taken by central differences."""

    @staticmethod
    def forward(ctx: Any, objective: _Objective, *inputs: Tensor) -> tuple[Tensor, ...]:
        ctx.objective = objective
        ctx.save_for_backward(*inputs)
        return objective(*inputs)[1]

    @staticmethod
    @torch.autograd.function.once_differentiable
    def backward(ctx: Any, *direction: Tensor) -> tuple[Tensor | None, ...]:
        at, towards = SolverInputs(*ctx.saved_tensors), SolverInputs(*direction)
        noise = at.noise.min()
        towards = towards._replace(jnd=towards.jnd * (at.jnd > 0))
        sizes = [noise.sqrt(), noise, at.jnd.clamp_min(1e-300), noise.sqrt()]
        if ctx.objective.way is DirectSolver:  # Its prior is a covariance, and not a root of one.
            towards, sizes[0] = towards._replace(prior=(towards.prior + towards.prior.T) / 2), noise
        length = max((m.abs().max() / s).item() for m, s in zip(towards, sizes, strict=True))
        h = 1e-3 / max(length, 1e-300)

        def gradients(step: float) -> tuple[Tensor, ...]:
            moved = (x + step * move for x, move in zip(at, towards, strict=True))
            return ctx.objective(*moved, exactly=True)[1]

        return None, *((a - b) / (2 * h) for a, b in zip(gradients(h), gradients(-h), strict=True))
