"""The flags that several commands take, and the saving of what `--plot` asks for."""

from __future__ import annotations

from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

if TYPE_CHECKING:
    from botorch_skewpref.study import Study

StrategyName = Annotated[
    str, typer.Option(help="The strategy that chooses the questions, such as rank or eubo.")
]
Person = Annotated[
    str | None, typer.Option(help="The person to report on; by default, everyone's mean utility.")
]
Json = Annotated[bool, typer.Option("--json", help="Print JSON, for scripts.")]
Seed = Annotated[int, typer.Option(min=0, help="The random seed.")]
Plot = Annotated[
    Path | None, typer.Option(dir_okay=False, help="Save a picture of the utility to this file.")
]


def save_figure(figure: Any, path: Path) -> None:
    """Save a matplotlib figure, and free it."""
    import matplotlib.pyplot as plt

    figure.savefig(path.expanduser(), dpi=110)
    plt.close(figure)


def save_study_plot(study: Study, person: str | None, path: Path) -> None:
    """Save a plot of one person's utility, or of everyone's side by side."""
    axes = study.plot_panel() if study.people and person is None else study.plot(person=person)
    save_figure(axes[0].figure, path)
