"""The cells of a table, and errors that say where they stand."""

from __future__ import annotations

import warnings
from typing import NamedTuple

from botorch.exceptions import InputDataError, InputDataWarning

from botorch_skewpref.study._tables._layouts._text import unescape, word


class TableError(InputDataError):
    """A table of answers is ambiguous, incomplete or unreadable."""


class UnsavedFormula(str):
    """The address of a spreadsheet's formula whose value was never stored."""


class Row(NamedTuple):
    """A row that is not empty. A cell is trimmed text, or a float from a spreadsheet."""

    line: int
    cells: list[str | float]


class Cell(NamedTuple):
    """A value and where it stands."""

    value: str | float
    line: int
    column: str

    @property
    def word(self) -> str:
        """The value in a form that ignores letter case and how a whole number is written."""
        return word(self.value)

    @property
    def text(self) -> str:
        """The value as it was typed."""
        if isinstance(self.value, float):
            return str(self.value).removesuffix(".0")
        return unescape(self.value)

    def error(self, fault: str) -> TableError:
        """An error that names this cell."""
        return TableError(f"Line {self.line}, column {self.column!r}: {fault}.")


def warn(message: str) -> None:
    """Tell the user how something doubtful was read."""
    warnings.warn(message, InputDataWarning, stacklevel=3)


YES = {"1", "yes", "y", "true", "t", "x", "✓", "✔"}
NO = {"0", "no", "n", "false", "f"}
TIE = {"tie", "tied", "draw", "same", "equal", "="}
