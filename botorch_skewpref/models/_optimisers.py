"""The optimisers of the hyperparameters: BoTorch's, and a faster one for logarithms."""

from __future__ import annotations

import warnings
from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np
import torch
from botorch.exceptions import ModelFittingError, OptimizationWarning
from botorch.optim.fit import fit_gpytorch_mll_scipy
from botorch.optim.utils import get_parameters_and_bounds
from gpytorch.mlls import MarginalLogLikelihood
from linear_operator.utils.errors import NotPSDError
from torch import Tensor

from botorch_skewpref._utils import Array
from botorch_skewpref.models._likelihood import DuelLikelihood

# Stop once a further step promises less than this many nats.
_NEGLIGIBLE_GAIN = 2e-3
_MAX_STEPS = 200
_USUAL_ROWS = 200
# With the curvature of an earlier fit, so small a last step is taken without a look.
_TRUSTED_GAIN, _TRUSTED_STEP = 0.008, 0.15
# In logarithms.
_LONGEST_STEP = 1.5


def log_prior(module: Any) -> Tensor:
    """The sum of all log priors in a GPyTorch module."""
    total = torch.zeros((), dtype=torch.float64)
    for _, owner, prior, closure, _ in module.named_priors():
        total = total + prior.log_prob(closure(owner)).sum()
    return total


def fit_by_botorch(
    mll: MarginalLogLikelihood,
    closure: Callable | None,
    closure_kwargs: dict[str, Any] | None,
    optimizer_kwargs: dict[str, Any] | None,
    optimizer: Callable | None,
) -> None:
    """Make one attempt with `fit_gpytorch_mll`'s arguments and default optimiser."""
    if closure is not None and closure_kwargs:
        closure = partial(closure, **closure_kwargs)
    (optimizer or fit_gpytorch_mll_scipy)(mll, closure=closure, **(optimizer_kwargs or {}))


def all_logarithms(mll: MarginalLogLikelihood) -> bool:
    """Whether every free parameter is a logarithm, as the steps and tests of `minimise` assume."""
    for module in mll.modules():
        for name, parameter in module.named_parameters(recurse=False):
            constraint = getattr(module, f"{name}_constraint", None)
            in_logs = getattr(constraint, "_transform", None) is torch.exp
            if parameter.requires_grad and not (in_logs or isinstance(module, DuelLikelihood)):
                return False
    return True


def minimise(
    loss: Callable[[], Tensor], mll: MarginalLogLikelihood, curvature: Array | None, rows: int
) -> Array | None:
    """Minimise `loss` over the free parameters of `mll`, by projected BFGS.

    SciPy's bounded optimisers forget the curvature between calls. With it, a refit after
    one more answer takes one or two evaluations.

    Args:
        loss: Computes the loss at the present parameters.
        mll: Owns the parameters and their constraints.
        curvature: The inverse Hessian that the last call returned, if any.
        rows: How many comparisons there are. With more, the loss is steeper, and a step dearer.

    Returns:
        The estimate of the inverse Hessian.
    """
    named, bounds = get_parameters_and_bounds(mll, requires_grad=True)
    if not named:
        return None
    parameters = list(named.values())
    sizes = [p.numel() for p in parameters]
    lower, upper = (
        np.concatenate([_bound(bounds.get(k), side, p) for k, p in named.items()])
        for side in (0, 1)
    )

    def assign(x: Array) -> None:
        for p, values in zip(parameters, torch.from_numpy(x).split(sizes), strict=True):
            p.data.copy_(values.view_as(p))

    def evaluate(x: Array) -> tuple[float, Array]:
        assign(x)
        with torch.enable_grad():
            value = loss()
            grads = torch.autograd.grad(value, parameters, materialize_grads=True)
        return value.item(), _flat(grads)

    best = _flat(parameters)
    steepness = max(rows / _USUAL_ROWS, 1.0)
    leeway = min(steepness**2, 16.0)
    known = curvature is not None and len(curvature) == len(best)
    H = curvature.copy() if curvature is not None and known else 0.2 / steepness * np.eye(len(best))
    try:
        x = best.clip(lower, upper)
        f, g = evaluate(x)
        if not np.isfinite(f + g.sum()):
            raise ModelFittingError("The evidence or a prior is not finite at the start.")
        for _ in range(_MAX_STEPS):
            free = ~((x <= lower) & (g > 0) | (x >= upper) & (g < 0))
            step = -(H * (g * free)).sum(1) * free
            # A poor H can promise little where the slope is still steep.
            promise = max(-g @ step / 2, 0.02 / steepness * (g * g)[free].sum())
            if promise < _NEGLIGIBLE_GAIN * leeway:
                break
            if known and promise < _TRUSTED_GAIN * leeway and np.abs(step).max() < _TRUSTED_STEP:
                best = (x + step).clip(lower, upper)
                break
            found = _line_search(evaluate, x, f, g, step, lower, upper)
            if found is None:
                break
            H = _bfgs_update(H, found[0] - x, (found[2] - g) * free)
            best, f, g = found
            x = best
        else:
            message = f"The fit had not converged after {_MAX_STEPS} steps."
            warnings.warn(message, OptimizationWarning, stacklevel=4)
    finally:
        assign(best)
    return H


def _line_search(
    evaluate: Callable[[Array], tuple[float, Array]],
    x: Array,
    f: float,
    g: Array,
    step: Array,
    lower: Array,
    upper: Array,
) -> tuple[Array, float, Array] | None:
    step = step * min(1.0, _LONGEST_STEP / np.abs(step).max())
    for _ in range(10):
        trial = (x + step).clip(lower, upper)
        try:
            value, gradient = evaluate(trial)
        except NotPSDError:
            value, gradient = np.inf, g
        if value < f + 1e-4 * min(g @ (trial - x), 0) and np.isfinite(gradient).all():
            return trial, value, gradient
        step = step / 3
    return None


def _bfgs_update(H: Array, s: Array, y: Array) -> Array:
    sy = s @ y
    if sy <= 1e-8 * np.linalg.norm(s) * np.linalg.norm(y):
        return 2 * H  # The loss is concave along this step, so stride out.
    Hy = (H * y).sum(1)
    return H + ((1 + y @ Hy / sy) * np.outer(s, s) - np.outer(Hy, s) - np.outer(s, Hy)) / sy


def _flat(tensors: Any) -> Array:
    return np.concatenate([t.detach().cpu().numpy().ravel() for t in tensors])


def _bound(bounds: tuple[Any, Any] | None, side: int, parameter: Tensor) -> Array:
    value = None if bounds is None else bounds[side]
    value = (-np.inf, np.inf)[side] if value is None else torch.as_tensor(value).cpu().numpy()
    return np.broadcast_to(value, parameter.shape).ravel()
