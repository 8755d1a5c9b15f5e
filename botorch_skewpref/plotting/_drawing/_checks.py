"""Checks of the plots' arguments, made before a figure is opened."""

from __future__ import annotations

from botorch.exceptions import BotorchTensorDimensionError, UnsupportedError
from torch import Tensor

from botorch_skewpref._utils import checked_points
from botorch_skewpref.models import PreferentialGP


def refuse_batch(model: PreferentialGP) -> None:
    """Refuse a batch of several models."""
    if model.batch_shape.numel() != 1:
        raise UnsupportedError(
            f"This plot takes one model, but `model` has batch shape {tuple(model.batch_shape)}."
        )


def checked_option(option: Tensor, name: str, dim: int | None) -> Tensor:
    """Return one finite point in float64, of `dim` inputs if that is known."""
    option = checked_points(option, name, min_ndim=1)
    if option.ndim != 1 or dim not in (None, len(option)):
        raise BotorchTensorDimensionError(
            f"`{name}` must be one point of shape ({dim or 'd'},), not {tuple(option.shape)}."
        )
    return option


def checked_bounds(bounds: Tensor, dim: int | None) -> Tensor:
    """Return finite `2 x d` bounds in float64, where `d` is `dim` if that is known."""
    bounds = checked_points(bounds, "bounds", min_ndim=1)
    if bounds.shape != (2, dim or bounds.shape[-1]):
        raise BotorchTensorDimensionError(
            f"`bounds` must have shape 2 x {dim or 'd'}, a column for each of the model's inputs, "
            f"not {tuple(bounds.shape)}."
        )
    return bounds
