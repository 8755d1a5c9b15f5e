"""The log evidence as a differentiable function of the prior and the likelihood."""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import numpy as np
import torch
from torch import Tensor

from botorch_skewpref._utils import report_progress
from botorch_skewpref.inference._base import Solver
from botorch_skewpref.inference._direct import check_integrable, log_normal_cdf
from botorch_skewpref.inference._observations import ConfidenceParameters, LikelihoodParameters
from botorch_skewpref.inference._solvers import Index, SolverInputs
from botorch_skewpref.inference._warm_start import WarmStart

# For the Hessian by central differences: the step in natural units, and the solver's tolerance.
_STEP = 1e-3
_STEP_TOLERANCE = 1e-8


def log_evidence(inputs: SolverInputs, warm_start: WarmStart, tolerance: float) -> Tensor:
    """The approximate log evidence of each model of a batch."""
    values = []
    for index in np.ndindex(inputs.batch_shape):
        part = inputs.of_batch(index)
        objective = _Objective(part, index, warm_start, tolerance)
        values.append(_Evidence.apply(objective, *part.tensors))
    return torch.stack(values).view(inputs.batch_shape)


def integrated_log_evidence(solver: Solver) -> float:
    """One model's log evidence, by numerical integration."""
    check_integrable(solver.rows.size)
    mean, covariance, log_constant = solver.law
    lower, upper = (bound - mean for bound in solver.bounds)
    return log_constant + log_normal_cdf(covariance, lower, upper)


@dataclass(frozen=True)
class _Objective:
    """From one model's `SolverInputs.tensors` to its log evidence and the gradient in them."""

    inputs: SolverInputs
    index: Index
    warm_start: WarmStart
    tolerance: float

    def __call__(self, *tensors: Tensor) -> tuple[Tensor, tuple[Tensor, ...]]:
        solver = self.inputs.with_tensors(tensors).solver()
        solution = self.warm_start.run(solver, self.tolerance, self.index)
        report_progress()
        gradient = solution.gradient()
        gradients = gradient.prior, gradient.offset, *gradient.likelihood.flatten()
        as_tensor = partial(torch.as_tensor, dtype=torch.float64, device=self.inputs.prior.device)
        return as_tensor(solution.log_evidence), tuple(map(as_tensor, gradients))


class _Evidence(torch.autograd.Function):
    """Hands autograd the analytic gradient, so that no iteration is differentiated."""

    @staticmethod
    def forward(ctx: Any, objective: _Objective, *tensors: Tensor) -> Tensor:
        value, ctx.gradients = objective(*tensors)
        ctx.objective = objective
        ctx.save_for_backward(*tensors)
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
    def forward(ctx: Any, objective: _Objective, *tensors: Tensor) -> tuple[Tensor, ...]:
        ctx.objective = objective
        ctx.save_for_backward(*tensors)
        _, gradients = objective(*tensors)
        return gradients

    @staticmethod
    @torch.autograd.function.once_differentiable
    def backward(ctx: Any, *direction: Tensor) -> tuple[Tensor | None, ...]:
        objective = replace(ctx.objective, tolerance=_STEP_TOLERANCE)
        at = objective.inputs.with_tensors(ctx.saved_tensors)
        move, length = _valid_move(at, at.with_tensors(direction))
        h = _STEP / max(length, 1e-300)

        def gradients_at(step: float) -> tuple[Tensor, ...]:
            moved = (x + step * dx for x, dx in zip(at.tensors, move.tensors, strict=True))
            _, gradients = objective(*moved)
            return gradients

        pairs = zip(gradients_at(h), gradients_at(-h), strict=True)
        return None, *((after - before) / (2 * h) for after, before in pairs)


def _valid_move(at: SolverInputs, direction: SolverInputs) -> tuple[SolverInputs, float]:
    """The part of a direction in which the inputs stay valid, and its length in natural units."""
    noise = at.likelihood.noise
    jnd = at.likelihood.jnd
    prior_move, prior_unit = at.solver_class.prior_move(direction.prior, noise)
    likelihood_move = direction.likelihood._replace(jnd=direction.likelihood.jnd * (jnd > 0))
    move = direction._replace(prior=prior_move, likelihood=likelihood_move)
    confidence_units = None
    if confidence := at.likelihood.confidence:
        sd = confidence.variance.sqrt()
        largest_margin = at.prior.abs().max().clamp_min(1.0)
        confidence_units = ConfidenceParameters(sd, sd / largest_margin, confidence.variance)
    units = at._replace(
        prior=prior_unit,
        offset=noise.sqrt(),
        likelihood=LikelihoodParameters(noise, jnd.clamp_min(1e-300), confidence_units),
    )
    lengths = (dx.abs().max() / unit for dx, unit in zip(move.tensors, units.tensors, strict=True))
    return move, max(length.item() for length in lengths)
