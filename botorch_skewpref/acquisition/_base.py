"""The base class of the acquisition functions of a duel."""

from __future__ import annotations

from abc import abstractmethod

import torch
from botorch.acquisition import AcquisitionFunction
from botorch.exceptions import BotorchTensorDimensionError, UnsupportedError
from botorch.models.model import Model
from botorch.utils.transforms import t_batch_mode_transform
from torch import Tensor

from botorch_skewpref._utils import checked_points
from botorch_skewpref.models import PreferentialGP
from botorch_skewpref.models._posterior import conditional_of, difference, mixture_of


class DuelAcquisitionFunction(AcquisitionFunction):
    """The base of acquisition functions of a duel's utility difference, `Δ = f(x2) - f(x1)`.

    The posterior of `Δ` is a mixture of `M` equally weighted normals of the same variance. For a
    Gaussian posterior, `M` is 1. A subclass implements only `evaluate`.

    Args:
        model: A preferential model, or any single-output model with a normal posterior.
        incumbent: The first option `x1`, as `d` or `1 x d`. With it, the function takes `b x 1 x d`
            challengers `x2`, and without it `b x 2 x d` duels.

    Raises:
        BotorchTensorDimensionError: If `incumbent` is not one point of the model's `d` inputs.
        InputDataError: If `incumbent` is not finite.

    Example:
        >>> class Optimism(DuelAcquisitionFunction):
        ...     def evaluate(self, gap, sd, first):
        ...         return (gap + sd).mean(-1)
        >>> Optimism(model, incumbent=X[2])(torch.rand(10, 1, 2)).shape
        torch.Size([10])
    """

    incumbent: Tensor | None

    def __init__(self, model: Model, incumbent: Tensor | None = None) -> None:
        super().__init__(model)
        self.register_buffer("incumbent", checked_incumbent(incumbent, model))
        self.X_pending = None  # type: ignore[assignment]

    @abstractmethod
    def evaluate(self, gap: Tensor, sd: Tensor, first: Tensor) -> Tensor:
        """Compute the values of duels from the posterior of `Δ = f(x2) - f(x1)`.

        Args:
            gap: The `b x M` means of `Δ` in the mixture's `M` components.
            sd: The `b x 1` standard deviation of `Δ` in each of them.
            first: The `b x M` means of `f(x1)`.

        Returns:
            `b` values.
        """

    @t_batch_mode_transform()  # type: ignore[arg-type]
    def forward(self, X: Tensor) -> Tensor:
        """Evaluate the acquisition function.

        Args:
            X: `b x 1 x d` challengers if there is an `incumbent`, and otherwise `b x 2 x d` duels.

        Returns:
            `b` values.

        Raises:
            UnsupportedError: If `X` has any other number of options `q`.
            BotorchTensorDimensionError: If `d` is not the model's number of inputs, or the shapes
                of `X` and `incumbent` do not agree.
        """
        X = as_duels(X, self.incumbent, type(self).__name__)
        means, covariance = mixture_of(self.model.posterior(X))
        first_less_second, variance = difference(means, covariance)
        gap = -first_less_second
        return self.evaluate(gap, variance.sqrt().unsqueeze(-1), means[..., 0, :])

    def set_X_pending(self, X_pending: Tensor | None = None) -> None:
        """Refuse pending points, as BoTorch's analytic acquisition functions do.

        Args:
            X_pending: Must be `None`.

        Raises:
            UnsupportedError: If it is not.
        """
        refuse_pending(X_pending, type(self).__name__)


def num_inputs(model: Model | None) -> int | None:
    """How many inputs a model takes, or `None` if it has no datapoints or is not one of ours."""
    if isinstance(model, PreferentialGP):
        return model.dim
    try:
        return None if model is None else conditional_of(model).dim
    except UnsupportedError:
        return None


def checked_incumbent(incumbent: Tensor | None, model: Model | None = None) -> Tensor | None:
    """Return a `1 x d` copy of one point, if there is one."""
    if incumbent is None:
        return None
    incumbent = checked_points(incumbent, "incumbent", num_inputs(model), min_ndim=1)
    incumbent = incumbent.detach().clone()
    if incumbent.ndim == 1:
        incumbent = incumbent.unsqueeze(0)
    if incumbent.shape[-2] != 1:
        raise BotorchTensorDimensionError(
            f"`incumbent` must be one point, not {tuple(incumbent.shape)}."
        )
    return incumbent


def as_duels(X: Tensor, incumbent: Tensor | None, name: str) -> Tensor:
    """Return the `b x 2 x d` duels that the acquisition function `name` was asked about."""
    if X.shape[-2] != (2 if incumbent is None else 1):
        raise UnsupportedError(
            f"{name} takes q=1 with an incumbent and q=2 without, not q={X.shape[-2]}."
        )
    if incumbent is None:
        return X
    # Broadcasting would repeat a lone input of either across all those of the other.
    if incumbent.shape[-1] != X.shape[-1]:
        raise BotorchTensorDimensionError(
            f"`incumbent` and `X` must have the same number of inputs, not {incumbent.shape[-1]} "
            f"and {X.shape[-1]}."
        )
    try:
        options = torch.broadcast_tensors(incumbent, X)
    except RuntimeError as error:
        raise BotorchTensorDimensionError(
            f"`incumbent` {tuple(incumbent.shape)} and `X` {tuple(X.shape)} do not broadcast."
        ) from error
    return torch.cat(options, -2)


def refuse_pending(X_pending: Tensor | None, name: str) -> None:
    """Refuse pending points on behalf of the acquisition function `name`."""
    if X_pending is not None:
        raise UnsupportedError(f"{name} takes no pending points.")
