"""A table's row of headings, and the roles that they name."""

from __future__ import annotations

import difflib
from collections import Counter
from collections.abc import Collection, Iterable, Sequence
from itertools import islice, pairwise

from botorch_skewpref.study._tables._layouts._cells import Cell, Row, TableError, UnsavedFormula
from botorch_skewpref.study._tables._layouts._declaration import (
    Kind,
    is_declaration,
    parse_declaration,
)
from botorch_skewpref.study._tables._layouts._read_options import ReadOptions
from botorch_skewpref.study._tables._layouts._roles import ROLES
from botorch_skewpref.study._tables._layouts._text import column_key, normalise, unescape

# What pandas and R call a column of row numbers that had no name.
_INDEX_HEADINGS = ("", "unnamed:_0", "...1")
_NAME_THE_INDEX = "Head the column `person` if it says who answered, or else name or delete it."


class Header:
    """Finds columns by their role, and cells by their column.

    Attributes:
        row: The row of headings.
        options: How the user wants the table read.
        names: The headings.
        keys: The headings without letter case or spacing.
        declared: By column, the role or `Kind` that an exported table gives it.
        is_export: Whether the table is, or is headed just like, one of our own exports.
    """

    def __init__(self, row: Row, options: ReadOptions) -> None:
        self.row = row
        self.options = options
        self.names = [_heading_text(str(cell)) for cell in row.cells]
        self.keys = [column_key(name) for name in self.names]
        declarations = [j for j, name in enumerate(self.names) if is_declaration(name)]
        self._declaration_column = max(declarations, default=None)
        self.declared = self._read_declaration()
        self.is_export = bool(self.declared) or self._starts_as_export()
        if not self.is_export:
            self.names = [Cell(value, row.line, "").text for value in row.cells]
        self._ignored = self._ignored_columns()

    def find_role(self, role: str) -> int | None:
        """The column of a role: the one given by the user, declared, or with a default heading."""
        if role in self.options.given_roles:
            return next(iter(self._columns_called(self.options.given_roles[role])), None)
        # An ignored `person` column is still needed to group the rows into queries.
        columns = [j for j in range(len(self.keys)) if role == "person" or not self.is_ignored(j)]
        for j in columns:
            if self.declared.get(j) == role:
                return j
        for heading in self._default_headings(role):
            for j in columns:
                if self.keys[j] == heading and j not in self.declared:
                    return j
        return None

    def find_roles(self, roles: Iterable[str]) -> dict[str, int]:
        """The column of each of these roles that the table has."""
        return {role: j for role in roles if (j := self.find_role(role)) is not None}

    def find_first_role(self, roles: Sequence[str]) -> dict[str, int]:
        """The first of some alternative roles that the user gave, or else that the table has."""
        given = [role for role in roles if role in self.options.given_roles]
        return dict(islice(self.find_roles(given or roles).items(), 1))

    def is_ignored(self, column: int) -> bool:
        """Whether a column is left out."""
        return column in self._ignored

    def columns(self, excluding: Iterable[int] = ()) -> list[int]:
        """The columns that are neither left out nor in `excluding`."""
        skipped = self._ignored.union(excluding)
        return [j for j in range(len(self.keys)) if j not in skipped]

    def headings(self, excluding: Iterable[int] = ()) -> dict[int, str]:
        """The heading of each of `columns`."""
        return {j: self.names[j] for j in self.columns(excluding)}

    def cell(self, row: Row, column: int) -> Cell:
        """A row's cell in a column. It is empty if the row is too short."""
        value = row.cells[column] if column < len(row.cells) else ""
        cell = Cell(value, row.line, self.names[column], self.is_export)
        if type(value) is UnsavedFormula:
            raise cell.error(
                f"the formula in {value} has no stored value. Open the file in a spreadsheet "
                "program, and save it again"
            )
        return cell

    def check(self) -> None:
        """Refuse a damaged declaration, a repeated heading, or a given name that is absent."""
        self._check_declaration()
        counts = Counter(self.keys)
        for j in self.columns():
            is_declared_once = j in self.declared and self.names.count(self.names[j]) == 1
            if counts[self.keys[j]] > 1 and not is_declared_once:
                raise self.cell(self.row, j).error("two columns have this name")
        for name in (*self.options.given_roles.values(), *self.options.ignore):
            if column_key(name) not in self.keys:
                raise no_such_column(name, self.names)

    def data_rows(self, rows: list[Row]) -> list[Row]:
        """Of the rows below this header, those with answers, aligned with the headings."""
        # Files joined end to end repeat the header.
        rows = [row for row in rows if not self._is_repeated_in(row)]
        if not rows:
            raise TableError(f"There are no answers below the header on line {self.row.line}.")
        # R may write no heading at all for its row numbers.
        width = len(self.names)
        has_extra_cell = all(len(row.cells) == width + 1 and row.cells[-1] != "" for row in rows)
        if has_extra_cell and _starts_with_row_numbers(rows, increasing=True):
            rows = [Row(row.line, row.cells[1:]) for row in rows]
        self._check_cells_have_headings(rows)
        return rows

    def _default_headings(self, role: str) -> list[str]:
        if "_query" in self.keys:  # As exported when a parameter's name would clash.
            return [f"_{role}"]
        options = self.options
        given = (*options.given_roles.values(), *options.parameters, *options.categorical)
        taken = set(map(column_key, given))
        if role == "confidence" and "score" in options.given_roles:
            return []
        headings = ROLES[role].headings + (() if self.is_export else ROLES[role].synonyms)
        return [heading for heading in headings if heading not in taken]

    def _starts_as_export(self) -> bool:
        roles = [key.lstrip("_") for key in self.keys if key not in _INDEX_HEADINGS]
        return roles[:2] == ["query", "rank"] or roles[:3] == ["person", "query", "rank"]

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
        if meanings is None or not set(meanings.values()) <= {*ROLES, *Kind}:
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
        for name in self.options.ignore:
            ignored.update(self._columns_called(name))
        for name in self.options.labels:
            columns = self._columns_called(name)
            ignored.update(j for j in columns if self.declared.get(j) != Kind.LABEL)
        return ignored

    def _columns_called(self, name: str) -> list[int]:
        """Only declared columns can differ in nothing but letter case or spacing."""
        exact = [j for j in self.declared if self.names[j] == name]
        return exact or [j for j, heading in enumerate(self.keys) if heading == column_key(name)]

    def _is_repeated_in(self, row: Row) -> bool:
        if column_key(row.cells[-1]) != self.keys[-1]:  # Rules out most rows quickly.
            return False
        return list(map(column_key, row.cells)) == self.keys

    def _check_cells_have_headings(self, rows: list[Row]) -> None:
        unnamed = [j for j, name in enumerate(self.names) if not name and j not in self.declared]
        if 0 in unnamed and _starts_with_row_numbers(rows):
            unnamed.remove(0)
        for row in rows:
            for j in (*unnamed, *range(len(self.names), len(row.cells))):
                if j < len(row.cells) and row.cells[j] != "":
                    advice = _NAME_THE_INDEX if j == 0 else "Is there a delimiter within a value?"
                    raise TableError(
                        f"Line {row.line}, column {j + 1}: {row.cells[j]!r} has no heading. "
                        f"{advice}"
                    )


def match_name(name: str, names: Collection[str]) -> str | None:
    """`name` if it is among `names`, or else one that differs only in letter case or spacing."""
    if name in names:
        return name
    return next((other for other in names if column_key(other) == column_key(name)), None)


def no_such_column(name: str, names: Sequence[str]) -> TableError:
    """An error for a name that the user gave, with the one that they may have meant."""
    by_key = {column_key(other): other for other in names if other}
    close = difflib.get_close_matches(column_key(name), by_key, 1)
    hint = f" Did you mean {by_key[close[0]]!r}?" if close else ""
    listed = ", ".join(by_key.values())
    return TableError(f"There is no column {name!r}.{hint} There are: {listed}.")


def _heading_text(cell: str) -> str:
    return cell[1:] if cell.startswith("'") else unescape(cell)


def _starts_with_row_numbers(rows: list[Row], increasing: bool = False) -> bool:
    """Whether the first column holds row numbers, which filtering may have left with gaps."""
    tokens = [normalise(row.cells[0]) for row in rows]
    if not all(token.isascii() and token.isdigit() and len(token) < 12 for token in tokens):
        return False
    if not increasing:
        return True
    return len(rows) > 1 and all(int(above) < int(below) for above, below in pairwise(tokens))
