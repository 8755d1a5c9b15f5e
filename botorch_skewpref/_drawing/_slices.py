"""The utility along one input, through one point."""

from __future__ import annotations

import math
from collections.abc import Sequence

import matplotlib.pyplot as plt
import torch
from botorch.exceptions import InputDataError
from botorch.models.model import Model
from matplotlib.axes import Axes
from torch import Tensor

from botorch_skewpref._drawing._axes import band
from botorch_skewpref._posterior import difference, mixture_of


def slice_axes(count: int, axes: Sequence[Axes] | None) -> list[Axes]:
    """The caller's `count` axes, or a grid of new ones."""
    if axes is not None:
        if len(axes) != count:
            raise InputDataError(f"`axes` must hold {count} axes, not {len(axes)}.")
        return list(axes)
    columns = min(count, 3)
    rows = math.ceil(count / columns)
    size = (3.4 * columns + 0.4, 2.8 * rows)
    grid = plt.subplots(
        rows, columns, figsize=size, sharey=True, squeeze=False, layout="constrained"
    )[1]
    for ax in grid[:, 0]:
        ax.set_ylabel("utility, relative to the best")
    for ax in grid.flat[count:]:
        ax.remove()
    return list(grid.flat[:count])


@torch.no_grad()
def draw_slice(
    ax: Axes,
    model: Model,
    point: Tensor,
    j: int,
    grid: Tensor,
    joined: bool = True,
    in_logs: bool = False,
) -> None:
    """Draw input `j` over `grid`: as a curve if `joined`, else as error bars."""
    grid = torch.cat([grid.to(point), point[j, None]]).unique()
    pairs = point.repeat(len(grid), 2, 1)
    pairs[:, 0, j] = grid
    mean, low, high = band(*difference(*mixture_of(model.posterior(pairs))))
    x, at = (grid.exp().cpu(), point[j].exp()) if in_logs else (grid.cpu(), point[j])
    ax.axhline(0, color="0.6", linewidth=0.6)
    if joined:
        ax.fill_between(x, low, high, alpha=0.25, linewidth=0)
        ax.plot(x, mean)
    else:
        ax.vlines(x, low, high, alpha=0.35, linewidth=6)
        ax.plot(x, mean, "o")
    ax.plot(at.item(), 0, "r*", markersize=11)
