"""Slices through a study's best option, in the parameters' own terms."""

from __future__ import annotations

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
from botorch_skewpref.study._reports import Panel, Report
from botorch_skewpref.study._search_space import Categorical, Integer, Parameter, Space, Vector
from botorch_skewpref.study._storage import StudyError

_GRID, _MOST_STEPS_TO_MARK, _MOST_PEOPLE = 101, 12, 200


def plot_study(space: Space, report: Report, axes: Sequence[Axes] | None) -> list[Axes]:
    """Draw one slice for each parameter, through the best option judged."""
    panels, best = [], space.encode([report.options[0] | report.fixed])[0]
    for ax, cut in _slices(space, best, axes):
        draw_slice(ax, report.model, cut)
        panels.append(ax)
    return panels


def plot_panel(
    space: Space, report: Report, panel: Panel, axes: Sequence[Axes] | None
) -> list[Axes]:
    """Draw a line for each person, in the colour of their camp, through the panel's best."""
    panels, some = [], slice(None, None, -(-len(panel.names) // _MOST_PEOPLE))
    camps = panel.camp_of[some]
    for ax, cut in _slices(space, report.recommendation, axes):
        gains = panel.utilities(cut.points) - panel.utilities(cut.origin.unsqueeze(0))
        marker = None if cut.joined else "."
        for camp in camps.unique().tolist():
            lines = ax.plot(
                cut.x, gains[some][camps == camp].T, f"C{camp}", marker=marker, alpha=0.45, lw=0.8
            )
            lines[0].set_label(f"camp {camp + 1}" if camps.any() else "a person")
        ax.plot(cut.x, gains.mean(0), "k", marker=marker, lw=2, label="mean")
        ax.plot(cut.origin_x, 0, "r*", markersize=11)
        panels.append(ax)
    panels[0].legend(frameon=False)
    return panels


def _slices(
    space: Space, origin: Tensor, axes: Sequence[Axes] | None
) -> Iterator[tuple[Axes, Slice]]:
    """Labelled axes and a slice for each parameter but the vectors."""
    drawn = [
        (j, name)
        for j, name in enumerate(space.axes)
        if not isinstance(space.parameters[name], Vector)
    ]
    if not drawn:
        raise StudyError("A vector has no axis to plot along. See `ranking()`.")
    with seeded(0):
        box = space.box()
    for ax, (j, name) in zip(slice_axes(len(drawn), axes), drawn, strict=True):
        parameter, axis, (low, high) = (
            space.parameters[name],
            space.axes[name],
            space.axes[name].ends,
        )
        grid = torch.linspace(low, high, _GRID, dtype=torch.float64)
        if axis.log_shift is not None:
            grid = (
                torch.tensor(np.geomspace(low + axis.log_shift, high + axis.log_shift, _GRID))
                - axis.log_shift
            )
        if isinstance(parameter, Categorical):
            grid = torch.arange(len(parameter.values))
        points = _feasible(
            box,
            along(origin, j, grid.double().round() if box.discrete[j] else grid.clamp(low, high)),
            j,
        )
        place = float if isinstance(parameter, Categorical) else axis.decode
        x = torch.tensor([place(c) for c in points[:, j].tolist()], dtype=torch.float64)
        few = box.discrete[j] and high - low < _MOST_STEPS_TO_MARK
        yield (
            ax,
            Slice(
                points,
                x,
                origin,
                place(origin[j].item()),
                not (few or isinstance(parameter, Categorical)),
            ),
        )
        _label(ax, name, parameter)


def _feasible(box: Box, points: Tensor, j: int) -> Tensor:
    """Those that keep the constraints. If input `j` cannot move alone, the others give way."""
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
