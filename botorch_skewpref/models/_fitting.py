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

from botorch_skewpref._utils import Array
from botorch_skewpref.inference import DirectSolver, PreferenceData, cheaper_solver
from botorch_skewpref.models._bfgs import minimise
from botorch_skewpref.models._likelihood import DuelLikelihood

# The evidence's error is of second order in the sites', so a fit can be loose.
_FIT_TOLERANCE = 1e-2
# Past so many rows, a cold fit starts on inducing points.
_MOST_ROWS_TO_FIT_COLD = 400
# Past so many, every fit ends on them too.
_MOST_ROWS_TO_FIT_EXACTLY = 2500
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

    def __call__(self, tolerance: float, *, use_inducing_points: bool = False) -> Tensor: ...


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
        mll: Owns the parameters.
        loss: What to minimise.
        answers: The model's answers.
        method: The approximation of the evidence that `loss` uses.
        inverse_hessian: What the last fit returned, if any.

    Returns:
        The estimate of the inverse Hessian, for the next fit.
    """
    indices, rows = answers.consolidated
    exact_loss = partial(loss, _FIT_TOLERANCE)
    inducing_loss = partial(exact_loss, use_inducing_points=True)
    trust = 1.0 if rows.confidence is None else _TRUST_WITH_CONFIDENCE
    descend = partial(minimise, num_rows=rows.size, trust=trust)
    is_cubic_in_rows = cheaper_solver(rows.size, len(indices)) is DirectSolver
    if method == "ep" and is_cubic_in_rows and answers.X.ndim == 2:
        if rows.size > _MOST_ROWS_TO_FIT_EXACTLY:
            return descend(inducing_loss, mll, inverse_hessian)
        if rows.size > _MOST_ROWS_TO_FIT_COLD and inverse_hessian is None:
            inverse_hessian = descend(inducing_loss, mll, None)
    return descend(exact_loss, mll, inverse_hessian)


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
