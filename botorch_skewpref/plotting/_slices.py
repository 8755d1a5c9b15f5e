"""The utility along each input, through one point."""

from __future__ import annotations

from collections.abc import Sequence

import torch
from botorch.exceptions import InputDataError
from matplotlib.axes import Axes
from torch import Tensor

from botorch_skewpref.acquisition._best_option import best_option
from botorch_skewpref.models import PreferentialGP
from botorch_skewpref.plotting._drawing import Slice, along, draw_slice, slice_axes


def plot_slices(
    model: PreferentialGP,
    bounds: Tensor,
    point: Tensor | None = None,
    axes: Sequence[Axes] | None = None,
) -> list[Axes]:
    """Plot the change in utility, with its 95% band, as each input leaves a point.

    Args:
        model: A model.
        bounds: `2 x d` limits.
        point: A `d`-dim point. Defaults to the datapoint of highest mean.
        axes: One for each input.

    Returns:
        The `d` axes.
    """
    if point is None:
        points = model.datapoints
        if points is None or len(points) == 0:
            raise InputDataError("The model has no datapoints: give `point`.")
        point = best_option(model, points)
    panels = slice_axes(bounds.shape[-1], axes)
    for j, (low, high) in enumerate(bounds.T.tolist()):
        line = along(point, j, torch.linspace(low, high, 101, dtype=torch.float64))
        draw_slice(panels[j], model, Slice(line, line[:, j].cpu(), point, point[j].item()))
        panels[j].set_xlabel(f"input {j + 1}")
    return panels
