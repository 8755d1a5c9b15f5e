"""Slices through a study's best option, in the parameters' own terms."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import torch
from matplotlib.axes import Axes

from botorch_skewpref._drawing import draw_slice, slice_axes
from botorch_skewpref._spaces import Categorical, Logarithms, Real, Space
from botorch_skewpref.study._report import Report


def plot_study(space: Space, report: Report, axes: Sequence[Axes] | None) -> list[Axes]:
    """Draw one slice for each parameter."""
    panels, best = slice_axes(len(space.parameters), axes), report.points[0]
    for j, (name, p) in enumerate(space.parameters.items()):
        ax, (low, high) = panels[j], space.bounds[:, j].tolist()
        if isinstance(p, Categorical):
            draw_slice(ax, report.model, best, j, torch.arange(len(p.values)), joined=False)
            labels = [str(value) for value in p.values]
            crowded: dict[str, Any] = (
                {"rotation": 40, "ha": "right"} if len("".join(labels)) > 24 else {}
            )
            ax.set_xticks(range(len(labels)), labels, parse_math=False, **crowded)
        else:
            grid = torch.linspace(low, high, 101, dtype=best.dtype)
            draw_slice(
                ax, report.model, best, j, grid, in_logs=isinstance(space.axes[name], Logarithms)
            )
            ax.set_xscale("log" if isinstance(p, Real) and p.log else "linear")
        ax.set_xlabel(name, parse_math=False)
    return panels
