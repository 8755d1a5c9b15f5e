"""Slices through a study's best option, in the parameters' own terms."""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np
import torch
from matplotlib.axes import Axes
from matplotlib.ticker import MaxNLocator
from torch import Tensor

from botorch_skewpref._utils import seeded
from botorch_skewpref.plotting._drawing import Slice, along, draw_slice, plain_log_ticks, slice_axes
from botorch_skewpref.strategies._optim import Box
from botorch_skewpref.study._reports._panel import Panel
from botorch_skewpref.study._reports._report import Report
from botorch_skewpref.study._search_space import Categorical, Integer, Parameter, Space, Vector
from botorch_skewpref.study._storage import StudyError

_GRID_SIZE = 101
_MOST_STEPS_TO_MARK = 12
_MOST_PEOPLE = 200


def plot_study(space: Space, report: Report, axes: Sequence[Axes] | None) -> list[Axes]:
    """Draw one slice for each parameter, through the best option judged."""
    best = space.encode([report.options[0] | report.fixed])[0]
    drawn = []
    for ax, _, cut in _slices(space, best, axes):
        draw_slice(ax, report.model, cut)
        drawn.append(ax)
    return drawn


def plot_panel(
    space: Space, report: Report, panel: Panel, axes: Sequence[Axes] | None
) -> list[Axes]:
    """Draw a line for each person, in the colour of their camp, through the panel's best."""
    stride = math.ceil(len(panel.names) / _MOST_PEOPLE)
    camps = panel.camp_of[::stride]
    drawn = []
    for ax, j, cut in _slices(space, report.recommendation, axes):
        gains = panel.utilities(cut.points, j) - panel.utilities(cut.origin.unsqueeze(0), j)
        marker = None if cut.joined else "."
        for camp in camps.unique().tolist():
            lines = ax.plot(
                cut.x,
                gains[::stride][camps == camp].T,
                f"C{camp}",
                marker=marker,
                alpha=0.45,
                lw=0.8,
            )
            lines[0].set_label(f"camp {camp + 1}" if camps.any() else "a person")
        ax.plot(cut.x, gains.mean(0), "k", marker=marker, lw=2, label="mean")
        ax.plot(cut.origin_x, 0, "r*", markersize=11)
        drawn.append(ax)
    drawn[0].legend(frameon=False)
    return drawn


def _slices(
    space: Space, origin: Tensor, axes: Sequence[Axes] | None
) -> Iterator[tuple[Axes, int, Slice]]:
    """Labelled axes, the position and a slice for each parameter but the vectors."""
    names = [name for name, p in space.parameters.items() if not isinstance(p, Vector)]
    if not names:
        raise StudyError("A vector has no axis to plot along. See `ranking()`.")
    if space.has_many_items:
        raise StudyError("There are too many items to plot. See `ranking()`.")
    with seeded(0):
        box = space.box()
    for ax, name in zip(slice_axes(len(names), axes), names, strict=True):
        yield ax, list(space.axes).index(name), _slice(space, box, origin, name)
        _label(ax, name, space.parameters[name])


def _slice(space: Space, box: Box, origin: Tensor, name: str) -> Slice:
    """The feasible options through `origin` along one parameter."""
    j = list(space.axes).index(name)
    axis = space.axes[name]
    low, high = axis.ends
    is_categorical = isinstance(space.parameters[name], Categorical)
    if is_categorical:
        grid = torch.arange(high + 1, dtype=torch.float64)
    elif axis.log_shift is None:
        grid = torch.linspace(low, high, _GRID_SIZE, dtype=torch.float64)
    else:
        shift = axis.log_shift
        grid = torch.tensor(np.geomspace(low + shift, high + shift, _GRID_SIZE)) - shift
    grid = grid.round() if box.discrete[j] else grid.clamp(low, high)
    points = _feasible(box, along(origin, j, grid), j)

    place = float if is_categorical else axis.decode
    x = torch.tensor([place(c) for c in points[:, j].tolist()], dtype=torch.float64)
    has_few_steps = box.discrete[j] and high - low < _MOST_STEPS_TO_MARK
    is_joined = not (has_few_steps or is_categorical)
    return Slice(points, x, origin, place(origin[j].item()), is_joined)


def _feasible(box: Box, points: Tensor, j: int) -> Tensor:
    """The feasible points. If input `j` cannot move alone, the others are adjusted."""
    if box.polytope is None:
        return points
    kept = points[box.polytope.contains(points)]
    if len(kept) > 1:
        return kept
    moved = []
    for point in points:
        bounds = box.bounds.clone()
        bounds[:, j] = point[j]
        moved.append(box.polytope.nearest(point, bounds, box.discrete, box.width))
    return torch.stack([point for point in moved if point is not None])


def _label(ax: Axes, name: str, parameter: Parameter) -> None:
    ax.set_xlabel(name, parse_math=False)
    if isinstance(parameter, Categorical):
        labels = [str(value) for value in parameter.values]
        crowded: dict[str, Any] = (
            {"rotation": 40, "ha": "right"} if len("".join(labels)) > 24 else {}
        )
        ax.set_xticks(range(len(labels)), labels, parse_math=False, **crowded)
    elif getattr(parameter, "log", False):
        ax.set_xscale("log")
        plain_log_ticks(ax.xaxis)
    elif isinstance(parameter, Integer):
        ax.xaxis.set_major_locator(MaxNLocator(nbins=6, integer=True))
