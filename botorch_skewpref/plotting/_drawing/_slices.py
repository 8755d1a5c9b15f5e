"""The utility along one input, through one point."""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import NamedTuple

import matplotlib.pyplot as plt
import torch
from botorch.exceptions import InputDataError
from botorch.models.model import Model
from matplotlib.axes import Axes
from torch import Tensor

from botorch_skewpref.models._posterior import difference, mixture_of
from botorch_skewpref.plotting._drawing._axes import band


def slice_axes(count: int, axes: Sequence[Axes] | None) -> list[Axes]:
    """The caller's `count` axes, or a grid of new ones."""
    if axes is not None:
        if len(axes) != count:
            raise InputDataError(f"`axes` must hold {count} axes, not {len(axes)}.")
        return list(axes)
    columns = min(count, 3)
    rows = math.ceil(count / columns)
    size = (3.4 * columns + 0.4, 2.8 * rows)
    _, grid = plt.subplots(
        rows, columns, figsize=size, sharey=True, squeeze=False, layout="constrained"
    )
    for ax in grid[:, 0]:
        ax.set_ylabel("utility, relative to the best")
    for ax in grid.flat[count:]:
        ax.remove()
    return list(grid.flat[:count])


class Slice(NamedTuple):
    """Options along one input, to draw beside the one that they start from.

    Attributes:
        points: `n x d` options.
        x: Their `n` places on the axis.
        origin: The `d`-dim option that they are compared with.
        origin_x: Its place.
        joined: Whether the values between are possible too, so that a curve is right.
    """

    points: Tensor
    x: Tensor
    origin: Tensor
    origin_x: float
    joined: bool = True


def along(point: Tensor, j: int, grid: Tensor) -> Tensor:
    """Copies of a `d`-dim point with input `j` set to each of a grid's values, and its own."""
    grid = torch.cat([grid.to(point), point[j, None]]).unique()
    points = point.repeat(len(grid), 1)
    points[:, j] = grid
    return points


@torch.no_grad()
def draw_slice(ax: Axes, model: Model, cut: Slice) -> None:
    """Draw the gain over the origin with its 95% band, as a curve or as error bars."""
    pairs = torch.stack([cut.points, cut.origin.expand_as(cut.points)], -2)
    mean, low, high = band(*difference(*mixture_of(model.posterior(pairs))))
    ax.axhline(0, color="0.6", linewidth=0.6)
    if cut.joined:
        ax.fill_between(cut.x, low, high, alpha=0.25, linewidth=0)
        ax.plot(cut.x, mean)
    else:
        ax.vlines(cut.x, low, high, alpha=0.35, linewidth=6)
        ax.plot(cut.x, mean, "o")
    ax.plot(cut.origin_x, 0, "r*", markersize=11)
