"""The rows and cells of a table, and errors that give their position."""

from __future__ import annotations

import warnings
from collections.abc import Sequence
from typing import NamedTuple

from botorch.exceptions import InputDataError, InputDataWarning

from botorch_skewpref.study._tables._layouts._text import normalise, unescape

YES = {"1", "yes", "y", "true", "t", "x", "✓", "✔"}
NO = {"0", "no", "n", "false", "f"}
TIE = {"tie", "tied", "draw", "same", "equal", "="}
FLAGS = YES | NO | {""}


class TableError(InputDataError):
    """A table of answers is ambiguous, incomplete or unreadable."""


class UnsavedFormula(str):
    """The address of a spreadsheet's formula whose value was never stored."""


class Row(NamedTuple):
    """A row that is not empty. A cell is trimmed text, or a float from a spreadsheet."""

    line: int
    cells: list[str | float]


class Cell(NamedTuple):
    """A value, with its line number and its column's heading."""

    value: str | float
    line: int
    column: str

    @property
    def token(self) -> str:
        """The value normalised for comparison, so that `Yes` is `yes` and `1.0` is `1`."""
        return normalise(self.value)

    @property
    def text(self) -> str:
        """The value as it was typed."""
        if isinstance(self.value, float):
            return str(self.value).removesuffix(".0")
        return unescape(self.value)

    def error(self, problem: str) -> TableError:
        """An error that names this cell."""
        return TableError(f"Line {self.line}, column {self.column!r}: {problem}.")


def flagged_indices(cells: Sequence[Cell]) -> tuple[int, ...]:
    """The indices of the cells that say yes. The others must say no, or be empty."""
    for cell in cells:
        if cell.token not in FLAGS:
            raise cell.error(f"{cell.value!r} is not 1, 0, yes or no")
    return tuple(i for i, cell in enumerate(cells) if cell.token in YES)


def warn(message: str) -> None:
    """Warn that part of a table may not have been read as it was meant."""
    warnings.warn(message, InputDataWarning, stacklevel=3)
