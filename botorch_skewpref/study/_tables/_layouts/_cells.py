"""The cells of a table, and errors that say where they stand."""

from __future__ import annotations

import re
import unicodedata
import warnings
from functools import lru_cache
from typing import NamedTuple

from botorch.exceptions import InputDataError, InputDataWarning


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
        # An apostrophe before anything but a letter is the mark of text that we export.
        is_marked = self.value.startswith("'") and not self.value[1:2].isalpha()
        return self.value[1:] if is_marked else self.value

    def error(self, fault: str) -> TableError:
        """An error that names this cell."""
        return TableError(f"Line {self.line}, column {self.column!r}: {fault}.")


# Invisible characters go, and full-width ones become ASCII.
_PLAIN: dict[int, int | None] = {code: code - 0xFEE0 for code in range(0xFF01, 0xFF5F)}
_PLAIN |= dict.fromkeys(map(ord, "\ufeff\u200b\u200e\u200f\x1a"))


def tidy(text: str) -> str:
    """Text without the differences that only a program would notice."""
    if text.isascii() and "\x1a" not in text:
        return text.strip()
    return unicodedata.normalize("NFC", text).translate(_PLAIN).strip()


@lru_cache(maxsize=2**14)
def word(value: str | float) -> str:
    """A value without letter case, repeated spaces, or a fraction of zeros."""
    return re.sub(r"^(\d+)[.,]0+$", r"\1", " ".join(str(value).casefold().split()))


@lru_cache(maxsize=2**12)
def key(name: str | float) -> str:
    """A column's name without letter case or spacing."""
    return re.sub(r"(?<=\S)[\s_-]+", "_", tidy(str(name)).removeprefix("'").casefold())


def warn(message: str) -> None:
    """Tell the user how something doubtful was read."""
    warnings.warn(message, InputDataWarning, stacklevel=3)


YES = {"1", "yes", "y", "true", "t", "x", "✓", "✔"}
NO = {"0", "no", "n", "false", "f"}
TIE = {"tie", "tied", "draw", "same", "equal", "="}
