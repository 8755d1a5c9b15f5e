"""The rows and cells of a table, and errors that give their position."""

from __future__ import annotations

import shlex
import warnings
from collections.abc import Sequence
from typing import NamedTuple

from botorch.exceptions import InputDataError, InputDataWarning

from botorch_skewpref.study._tables._layouts._text import normalise, unescape

YES = {"1", "yes", "y", "true", "t", "x", "✓", "✔"}
NO = {"0", "no", "n", "false", "f"}
TIE = {"tie", "tied", "draw", "same", "equal", "="}
FLAGS = YES | NO | {""}
HALF = {"0.5", "0,5", ".5", "0.50", "0,50", "½"}
MISSING = {"", "na", "n/a", "#n/a", "nan", "null", "-", "?"}


class TableError(InputDataError):
    """A table of answers is ambiguous, incomplete or unreadable. It is an `InputDataError`.

    Where one cell is at fault, the message gives its line and column.

    Example:
        >>> try:
        ...     Study.from_table("missing.csv")
        ... except TableError as error:
        ...     print(error)
        Cannot read missing.csv: No such file or directory.
    """

    _cell: Cell | None = None  # The one at fault, if any.


class UnsavedFormula(str):
    """The address of a spreadsheet's formula whose value was never stored."""


class Row(NamedTuple):
    """A row that is not empty. A cell is trimmed text, or a float from a spreadsheet."""

    line: int
    cells: list[str | float]

    def count_filled(self) -> int:
        """How many cells are not empty."""
        return len(self.cells) - self.cells.count("")


class Cell(NamedTuple):
    """A value, with its line number and its column's heading. An export's is escaped."""

    value: str | float
    line: int
    column: str
    is_escaped: bool = False

    @property
    def token(self) -> str:
        """The value normalised for comparison, so that `Yes` is `yes` and `1.0` is `1`."""
        return normalise(self.value)

    @property
    def text(self) -> str:
        """The value as it was typed."""
        if isinstance(self.value, float):
            return str(self.value).removesuffix(".0")
        return unescape(self.value) if self.is_escaped else self.value

    @property
    def is_missing(self) -> bool:
        """Whether it is empty, or is what programs write for no value."""
        return self.token in MISSING or self.token == "none"

    def error(self, problem: str) -> TableError:
        """An error that names this cell."""
        error = TableError(f"Line {self.line}, column {self.column!r}: {problem}.")
        error._cell = self
        return error


def flagged_indices(cells: Sequence[Cell]) -> tuple[int, ...]:
    """The indices of the cells that say yes. The others must say no, or be empty."""
    for cell in cells:
        if cell.token not in FLAGS:
            raise cell.error(f"{cell.value!r} is not 1, 0, yes or no")
    return tuple(i for i, cell in enumerate(cells) if cell.token in YES)


def hint(flag: str, *values: str) -> str:
    """A flag with each of these values, as it can be pasted into a shell."""
    return "`" + " ".join(f"--{flag} {shlex.quote(value)}" for value in values) + "`"


def warn(message: str) -> None:
    """Warn that part of a table may not have been read as it was meant."""
    warnings.warn(message, InputDataWarning, stacklevel=3)
