"""A row of headings, and the roles that they name."""

from __future__ import annotations

import difflib
from collections.abc import Collection, Iterable, Sequence
from itertools import pairwise

from botorch_skewpref.study._tables._layouts._cells import Cell, Row, TableError, UnsavedFormula
from botorch_skewpref.study._tables._layouts._declaration import (
    Kind,
    is_declaration,
    parse_declaration,
)
from botorch_skewpref.study._tables._layouts._reading import HEADINGS, Reading
from botorch_skewpref.study._tables._layouts._text import key, unescape, word

# What pandas and R call a column of row numbers that had no name.
_INDEX_HEADINGS = ("", "unnamed:_0", "...1")


class Header:
    """Finds columns by their role, and cells by their column.

    Attributes:
        row: The row of headings.
        names: The headings.
        keys: The headings without letter case or spacing.
        declared: By column, the role or `Kind` that an exported table gives it.
    """

    def __init__(self, row: Row, reading: Reading) -> None:
        self.row, self.reading = row, reading
        self.names = [_heading_text(str(cell)) for cell in row.cells]
        self.keys = [key(name) for name in self.names]
        declarations = [j for j, name in enumerate(self.names) if is_declaration(name)]
        self._declaration_column = max(declarations, default=None)
        self.declared = self._read_declaration()
        self._ignored = self._ignored_columns()

    def find(self, role: str) -> int | None:
        """The column that has a role, by the name given for it or else by its heading."""
        named = self.reading.named
        if role in named:
            return next(iter(self._columns_called(named[role])), None)
        # An ignored person still tells whose query number it is.
        columns = [j for j in range(len(self.keys)) if role == "person" or not self.is_ignored(j)]
        for j in columns:
            if self.declared.get(j) == role:
                return j
        if "_query" in self.keys:  # As exported when a parameter's name would clash.
            wanted = [f"_{role}"]
        else:
            taken = (*named.values(), *self.reading.parameters, *self.reading.categorical)
            wanted = [heading for heading in HEADINGS[role] if heading not in map(key, taken)]
        free = [j for j in columns if j not in self.declared]
        return next((j for heading in wanted for j in free if self.keys[j] == heading), None)

    def is_ignored(self, j: int) -> bool:
        """Whether the user left a column out."""
        return j in self._ignored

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
        self._check_declaration()
        for j in self.others([]):
            is_declared_once = j in self.declared and self.names.count(self.names[j]) == 1
            if self.keys.count(self.keys[j]) > 1 and not is_declared_once:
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

    def _read_declaration(self) -> dict[int, str]:
        if self._declaration_column is None:
            return {}
        meanings = parse_declaration(self.names[self._declaration_column]) or {}
        declared = {}
        for j, heading in enumerate(self.names):
            # An empty cell is not the heading of a parameter whose name is empty.
            if self.row.cells[j] != "" and (name := match_name(heading, meanings)) is not None:
                declared[j] = meanings[name]
        return declared

    def _check_declaration(self) -> None:
        if self._declaration_column is None:
            return
        meanings = parse_declaration(self.names[self._declaration_column])
        if meanings is None or not set(meanings.values()) <= {*HEADINGS, *Kind}:
            raise TableError(
                f"Line {self.row.line}, column {self._declaration_column + 1}: this heading should "
                "say what the columns hold, but is damaged or from a later version. Export the "
                "table again, or delete the column."
            )

    def _ignored_columns(self) -> set[int]:
        ignored = {j for j, heading in enumerate(self.keys) if not heading}
        if self.keys[0] in _INDEX_HEADINGS:
            ignored.add(0)
        ignored -= self.declared.keys()
        if self._declaration_column is not None:
            ignored.add(self._declaration_column)
        for name in self.reading.ignore:
            ignored.update(self._columns_called(name))
        for name in self.reading.labels:
            columns = self._columns_called(name)
            ignored.update(j for j in columns if self.declared.get(j) != Kind.LABEL)
        return ignored

    def _columns_called(self, name: str) -> list[int]:
        """Only declared columns can differ in nothing but letter case or spacing."""
        exact = [j for j in self.declared if self.names[j] == name]
        return exact or [j for j, heading in enumerate(self.keys) if heading == key(name)]

    def _repeats(self, row: Row) -> bool:
        return key(row.cells[-1]) == self.keys[-1] and list(map(key, row.cells)) == self.keys

    def _check_unnamed(self, rows: list[Row]) -> None:
        unnamed = [j for j, name in enumerate(self.names) if not name and j not in self.declared]
        if unnamed[:1] == [0] and _is_index(rows):
            unnamed.pop(0)
        for row in rows:
            for j in (*unnamed, *range(len(self.names), len(row.cells))):
                if j < len(row.cells) and row.cells[j] != "":
                    raise TableError(
                        f"Line {row.line}, column {j + 1}: {row.cells[j]!r} has no heading. Is "
                        "there a delimiter within a value?"
                    )


def _heading_text(cell: str) -> str:
    return cell[1:] if cell.startswith("'") else unescape(cell)


def match_name(name: str, names: Collection[str]) -> str | None:
    """`name` if it is among `names`, or else one that differs only in letter case or spacing."""
    if name in names:
        return name
    return next((other for other in names if key(other) == key(name)), None)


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
