"""Finds the matplotlib figures that a renderer returns or draws, without importing matplotlib."""

from __future__ import annotations

import io
import sys
from typing import Any


def open_figures() -> list[Any]:
    """Pyplot's figures, the current one last."""
    if "matplotlib.pyplot" not in sys.modules:
        return []
    import matplotlib.pyplot as plt

    if not plt.get_fignums():
        return []
    current = plt.gcf()
    others = [plt.figure(number) for number in plt.get_fignums() if number != current.number]
    return [*others, plt.figure(current)]


def make_current(figure: Any) -> None:
    """Undo the effect of `open_figures`: looking a figure up makes it the current one."""
    import matplotlib.pyplot as plt

    if figure in open_figures():
        plt.figure(figure)


def figure_of(value: Any) -> Any:
    """The figure of an artist, or of a list of them as `plt.plot` returns."""
    artist = value[0] if isinstance(value, list | tuple) and value else value
    is_artist = "matplotlib.artist" in sys.modules and isinstance(
        artist, sys.modules["matplotlib.artist"].Artist
    )
    return artist.figure if is_artist else None


def as_png(figure: Any, dpi: float | None = None) -> bytes:
    """A picture of a figure, without its margins."""
    file = io.BytesIO()
    figure.savefig(file, format="png", bbox_inches="tight", dpi=dpi)
    return file.getvalue()


def close(figure: Any) -> None:
    """Free a figure."""
    import matplotlib.pyplot as plt

    plt.close(figure)
