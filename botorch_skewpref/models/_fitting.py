"""Fits hyperparameters by the evidence, with our BFGS where it applies and else BoTorch's."""

from __future__ import annotations

import warnings
from collections.abc import Callable
from functools import partial
from typing import Any, Protocol

import torch
from botorch.exceptions import OptimizationWarning
from botorch.optim.fit import fit_gpytorch_mll_scipy
from botorch.utils.context_managers import parameter_rollback_ctx
from gpytorch.mlls import MarginalLogLikelihood
from linear_operator.utils.errors import NotPSDError
from torch import Tensor

from botorch_skewpref._utils import Array, threads_for
from botorch_skewpref.inference import DirectSolver, PreferenceData, cheaper_solver, solver_work
from botorch_skewpref.models._bfgs import minimise
from botorch_skewpref.models._likelihood import DuelLikelihood
from botorch_skewpref.models._posterior import MAX_ROWS_WITHOUT_INDUCING_POINTS, inducing_order

# The evidence's error is of second order in the sites', so a fit can be loose.
_FIT_TOLERANCE = 1e-2
# A large model's cold fit starts on inducing points. Past so many rows, every fit ends on them.
_MOST_ROWS_TO_FIT_EXACTLY = 2500
_NUM_INDUCING_POINTS = 160
# Each confidence moves three more parameters, in which the loss is nearly quadratic. So a refit
# gains more, and its step is as safe: it ends about 0.001 nats short of the optimum.
_TRUST_WITH_CONFIDENCE = 3.0
_DIVERGED = (
    "The fit reached a covariance that is not positive definite, so the hyperparameters keep "
    "their earlier values. Consistent answers drive a kernel's scale to infinity unless it has a "
    "prior: give `outputscale_prior` and `lengthscale_prior`, or use the default kernel."
)


class Loss(Protocol):
    """Minus the log evidence and the log priors, at the present hyperparameters."""

    def __call__(self, tolerance: float, *, inducing: Tensor | None = None) -> Tensor: ...


def log_prior(module: Any) -> Tensor:
    """The sum of all log priors in a GPyTorch module."""
    total = torch.zeros((), dtype=torch.float64)
    for _, owner, prior, closure, _ in module.named_priors():
        total = total + prior.log_prob(closure(owner)).sum()
    return total


def is_in_log_space(mll: MarginalLogLikelihood) -> bool:
    """Whether every free parameter is a logarithm, as the steps and tests of `minimise` assume."""
    for module in mll.modules():
        for name, parameter in module.named_parameters(recurse=False):
            constraint = getattr(module, f"{name}_constraint", None)
            is_logarithm = getattr(constraint, "_transform", None) is torch.exp
            if parameter.requires_grad and not (is_logarithm or isinstance(module, DuelLikelihood)):
                return False
    return True


def fit_in_log_space(
    mll: MarginalLogLikelihood,
    loss: Loss,
    answers: PreferenceData,
    method: str,
    inverse_hessian: Array | None,
) -> Array | None:
    """Fit by BFGS, through inducing points where the exact evidence would be slow.

    Args:
        mll: Owns the parameters. If it `prefers_inducing_points`, the fit ends on them wherever
            the model has adequate ones.
        loss: What to minimise.
        answers: The model's answers.
        method: The approximation of the evidence that `loss` uses.
        inverse_hessian: What the last fit returned, if any.

    Returns:
        The estimate of the inverse Hessian, for the next fit.
    """
    indices, rows = answers.consolidated
    exact_loss = partial(loss, _FIT_TOLERANCE)
    trust = 1.0 if rows.confidence is None else _TRUST_WITH_CONFIDENCE
    descend = partial(minimise, num_rows=rows.size, trust=trust)
    if method == "ep" and rows.size > MAX_ROWS_WITHOUT_INDUCING_POINTS and answers.X.ndim == 2:
        inducing_loss = partial(exact_loss, inducing=inducing_order(rows)[:_NUM_INDUCING_POINTS])
        is_cubic_in_rows = cheaper_solver(rows.size, len(indices)) is DirectSolver
        is_too_large = is_cubic_in_rows and rows.size > _MOST_ROWS_TO_FIT_EXACTLY
        ends_there = is_too_large or _may_approximate(mll)
        if ends_there or (is_cubic_in_rows and inverse_hessian is None):
            with threads_for(solver_work(rows.size, answers.shown, _NUM_INDUCING_POINTS)):
                inverse_hessian = descend(inducing_loss, mll, inverse_hessian)
        if ends_there:
            return inverse_hessian
    return descend(exact_loss, mll, inverse_hessian)


def _may_approximate(mll: Any) -> bool:
    is_preferred = getattr(mll, "prefers_inducing_points", False)
    return is_preferred and mll.model.snapshot().adequate_inducing_points is not None


def fit_by_botorch(
    mll: MarginalLogLikelihood,
    closure: Callable | None,
    closure_kwargs: dict[str, Any] | None,
    optimizer_kwargs: dict[str, Any] | None,
    optimizer: Callable | None,
) -> None:
    """Make one attempt with `fit_gpytorch_mll`'s arguments, and undo it if it breaks down."""
    if closure is not None and closure_kwargs:
        closure = partial(closure, **closure_kwargs)
    with parameter_rollback_ctx(dict(mll.named_parameters())) as checkpoint:
        try:
            (optimizer or fit_gpytorch_mll_scipy)(mll, closure=closure, **(optimizer_kwargs or {}))
        except NotPSDError:
            warnings.warn(_DIVERGED, OptimizationWarning, stacklevel=4)
        else:
            checkpoint.clear()
