"""A row of headings, and the roles that they name."""

from __future__ import annotations

import difflib
from collections.abc import Iterable, Sequence
from itertools import pairwise

from botorch_skewpref.study._tables._layouts._cells import (
    Cell,
    Row,
    TableError,
    UnsavedFormula,
    key,
    word,
)
from botorch_skewpref.study._tables._layouts._reading import HEADINGS, Reading

# What pandas and R call a column of row numbers that had no name.
_INDEX_HEADINGS = ("", "unnamed:_0", "...1")


class Header:
    """Finds columns by their role, and cells by their column.

    Attributes:
        row: The row of headings.
        names: The headings.
        keys: The headings without letter case or spacing.
    """

    def __init__(self, row: Row, reading: Reading) -> None:
        self.row, self.reading = row, reading
        self.names = [str(cell).removeprefix("'") for cell in row.cells]
        self.keys = [key(name) for name in self.names]
        self._ignored = {"", *map(key, reading.ignore), *map(key, reading.labels)}
        if self.keys[0] in _INDEX_HEADINGS:
            self._ignored.add(self.keys[0])

    def find(self, role: str) -> int | None:
        """The column that has a role, by the name given for it or else by its heading."""
        named = self.reading.named
        if role in named:
            wanted = [key(named[role])]
        elif "_query" in self.keys:  # As exported when a parameter's name would clash.
            wanted = [f"_{role}"]
        else:
            # An ignored person still tells whose query number it is.
            taken = {*map(key, named.values()), *(() if role == "person" else self._ignored)}
            taken |= {*map(key, self.reading.parameters), *map(key, self.reading.categorical)}
            wanted = [heading for heading in HEADINGS[role] if heading not in taken]
        return next((self.keys.index(heading) for heading in wanted if heading in self.keys), None)

    def is_ignored(self, j: int) -> bool:
        """Whether the user left a column out."""
        return self.keys[j] in self._ignored

    def others(self, used: Iterable[int | None]) -> list[int]:
        """The columns that are neither `used` nor left out."""
        taken = set(used)
        return [j for j in range(len(self.keys)) if j not in taken and not self.is_ignored(j)]

    def cell(self, row: Row, j: int) -> Cell:
        """The cell of a row in column `j`."""
        cell = Cell(row.cells[j] if j < len(row.cells) else "", row.line, self.names[j])
        if type(cell.value) is UnsavedFormula:
            raise cell.error(
                f"the formula in {cell.value} has no stored value. Open the file in a spreadsheet "
                "program, and save it again"
            )
        return cell

    def person(self, row: Row, j: int | None) -> str | None:
        """The name in column `j`, unless there is no such column or it is left out."""
        return None if j is None or self.is_ignored(j) else self.cell(row, j).text or None

    def body(self, rows: list[Row]) -> list[Row]:
        """The rows of answers below this header, once the headings have been checked."""
        for j in self.others([]):
            if self.keys.count(self.keys[j]) > 1:
                raise self.cell(self.row, j).error("two columns have this name")
        for name in (*self.reading.named.values(), *self.reading.ignore):
            if key(name) not in self.keys:
                raise no_such_column(name, self.names)
        # Files joined end to end repeat the header.
        rows = [row for row in rows if not self._repeats(row)]
        if not rows:
            raise TableError(f"There are no answers below the header on line {self.row.line}.")
        # R may write no heading at all for its row numbers.
        overhang = all(len(r.cells) == len(self.names) + 1 and r.cells[-1] != "" for r in rows)
        if overhang and _is_index(rows, rising=True):
            rows = [Row(row.line, row.cells[1:]) for row in rows]
        self._check_unnamed(rows)
        return rows

    def _repeats(self, row: Row) -> bool:
        return key(row.cells[-1]) == self.keys[-1] and list(map(key, row.cells)) == self.keys

    def _check_unnamed(self, rows: list[Row]) -> None:
        unnamed = [j for j, name in enumerate(self.names) if not name]
        if unnamed[:1] == [0] and _is_index(rows):
            unnamed.pop(0)
        for row in rows:
            for j in (*unnamed, *range(len(self.names), len(row.cells))):
                if j < len(row.cells) and row.cells[j] != "":
                    raise TableError(
                        f"Line {row.line}, column {j + 1}: {row.cells[j]!r} has no heading. Is "
                        "there a delimiter within a value?"
                    )


def _is_index(rows: list[Row], rising: bool = False) -> bool:
    """Whether the first column holds row numbers, which filtering may have left with gaps."""
    words = [word(row.cells[0]) for row in rows]
    if not all(text.isascii() and text.isdigit() and len(text) < 12 for text in words):
        return False
    return not rising or (len(rows) > 1 and all(int(a) < int(b) for a, b in pairwise(words)))


def no_such_column(name: str, names: Sequence[str]) -> TableError:
    """An error for a name that the user gave, with the one that they may have meant."""
    by_key = {key(other): other for other in names if other}
    close = difflib.get_close_matches(key(name), by_key, 1)
    hint = f" Did you mean {by_key[close[0]]!r}?" if close else ""
    return TableError(
        f"There is no column {name!r}.{hint} There are: {', '.join(by_key.values())}."
    )
