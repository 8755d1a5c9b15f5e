"""What several commands share: options, pictures and the progress bar."""

from __future__ import annotations

import threading
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Annotated, Any

import typer

_PATIENCE = 2.0
StrategyName = Annotated[str, typer.Option(help="How duels are chosen, such as hb-ei or eubo.")]
Person = Annotated[str | None, typer.Option(help="Whose taste; by default, the mean of all.")]
Json = Annotated[bool, typer.Option("--json", help="Print JSON, for scripts.")]
Seed = Annotated[int, typer.Option(min=0, help="Repeats a run.")]
Plot = Annotated[
    Path | None, typer.Option(dir_okay=False, help="Save a picture of the utility to this file.")
]


def save_figure(figure: Any, path: Path) -> None:
    """Save a matplotlib figure, and free it."""
    import matplotlib.pyplot as plt

    figure.savefig(path.expanduser(), dpi=110)
    plt.close(figure)


@contextmanager
def progress_bar(description: str) -> Iterator[None]:
    """On standard error, once a wait passes two seconds: the steps of fitting, and the time."""
    from tqdm.auto import tqdm

    from botorch_skewpref._utils import listening_for_progress

    bar = tqdm(desc=description, unit=" steps", delay=_PATIENCE, leave=False, miniters=0)
    done = threading.Event()

    def tick() -> None:  # One step can take long, so the clock moves by itself.
        while not done.wait(0.25):
            bar.update(0)

    clock = threading.Thread(target=tick, daemon=True)
    clock.start()
    try:
        with listening_for_progress(bar.update):
            yield
    finally:
        done.set()
        clock.join()
        bar.close()


def save_study_plot(study: Any, person: str | None, path: Path) -> None:
    """Save the slices of one taste, or of all the people side by side."""
    axes = study.plot_panel() if study.people and person is None else study.plot(person=person)
    save_figure(axes[0].figure, path)
