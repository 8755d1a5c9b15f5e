"""The utility along each input, through one point."""

from __future__ import annotations

from collections.abc import Sequence

import torch
from botorch.exceptions import InputDataError
from matplotlib.axes import Axes
from torch import Tensor

from botorch_skewpref.acquisition._base import num_inputs
from botorch_skewpref.acquisition._best_option import best_option
from botorch_skewpref.models import PreferentialGP
from botorch_skewpref.plotting._drawing import (
    Slice,
    along,
    checked_bounds,
    checked_option,
    draw_slice,
    refuse_batch,
    slice_axes,
)


def plot_slices(
    model: PreferentialGP,
    bounds: Tensor,
    point: Tensor | None = None,
    axes: Sequence[Axes] | None = None,
) -> list[Axes]:
    """Plot the change in utility along each input from one point, with a 95% credible band.

    Args:
        model: A preferential model that is not batched.
        bounds: `2 x d` lower and upper limits of the plots.
        point: The `d`-dim point that the slices pass through. Defaults to the datapoint of highest
            posterior mean.
        axes: One matplotlib `Axes` for each input. Defaults to a new figure.

    Returns:
        The `d` axes.

    Raises:
        BotorchTensorDimensionError: If `bounds` is not `2 x d` or `point` is not `d`-dim, where `d`
            is the model's number of inputs.
        InputDataError: If `bounds` or `point` is not finite, there are not `d` axes, or there is
            neither a `point` nor a datapoint.
        UnsupportedError: If the model is batched.

    Example:
        >>> first_axes, second_axes = plot_slices(model, bounds)
    """
    refuse_batch(model)
    bounds = checked_bounds(bounds, num_inputs(model))
    if point is None:
        points = model.datapoints
        if points is None or len(points) == 0:
            raise InputDataError("The model has no datapoints: give `point`.")
        point = best_option(model, points.flatten(0, -2))
    point = checked_option(point, "point", bounds.shape[-1])
    panels = slice_axes(bounds.shape[-1], axes)
    for j, (low, high) in enumerate(bounds.T.tolist()):
        line = along(point, j, torch.linspace(low, high, 101, dtype=torch.float64))
        draw_slice(panels[j], model, Slice(line, line[:, j].cpu(), point, point[j].item()))
        panels[j].set_xlabel(f"input {j + 1}")
    return panels
