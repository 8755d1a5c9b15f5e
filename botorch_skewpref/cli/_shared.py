"""Options that several commands take."""

from __future__ import annotations

from pathlib import Path
from typing import Annotated, Any

import typer

StrategyName = Annotated[str, typer.Option(help="How duels are chosen, such as hb-ei or eubo.")]
Seed = Annotated[int, typer.Option(min=0, help="Repeats a run.")]
Plot = Annotated[
    Path | None, typer.Option(dir_okay=False, help="Save a picture of the utility to this file.")
]


def save_figure(figure: Any, path: Path) -> None:
    """Save a matplotlib figure, and free it."""
    import matplotlib.pyplot as plt

    figure.savefig(path, dpi=110)
    plt.close(figure)
