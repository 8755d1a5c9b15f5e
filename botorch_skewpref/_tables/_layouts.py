"""The long and the wide layout: from rows of cells to who beat whom."""

from __future__ import annotations

import re
import warnings
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import NamedTuple

from botorch.exceptions import InputDataWarning

from botorch_skewpref._answers import Ranking, group_by_rank
from botorch_skewpref._support import check_answers, check_options
from botorch_skewpref._tables._grid import Row, TableError, tidy

ROLES = ("query", "chosen", "rank", "winner")
_YES = {"1", "yes", "y", "true", "t", "x", "✓", "✔"}
_NO = {"0", "no", "n", "false", "f"}
_TIE = {"tie", "tied", "draw", "same", "equal", "="}
_SIDES = (("winner", "loser"), ("a", "b"), ("left", "right"), ("first", "second"), ("1", "2"))


class Cell(NamedTuple):
    """A value and where it stands."""

    value: str | float
    line: int
    column: str

    @property
    def word(self) -> str:
        """The value in a form that ignores letter case and how a whole number is written."""
        return re.sub(r"^(\d+)[.,]0+$", r"\1", " ".join(str(self.value).casefold().split()))

    def error(self, fault: str) -> TableError:
        """An error that names this cell."""
        return TableError(f"Line {self.line}, column {self.column!r}: {fault}.")


Showing = tuple[list[dict[str, Cell]], Ranking]


def key(name: str | float) -> str:
    """A column's name without letter case or spacing."""
    return re.sub(r"(?<=\S)[\s_-]+", "_", tidy(str(name)).removeprefix("'").casefold())


@dataclass
class Header:
    """A row that names the columns of one of the layouts."""

    row: Row
    names: list[str]
    roles: dict[str, int]
    others: list[int]
    sides: tuple[str, str] | None = None

    @classmethod
    def recognise(
        cls, row: Row, columns: Mapping[str, str], ignore: Sequence[str]
    ) -> Header | None:
        """Return the header that `row` is, if it is one."""
        names = [str(cell).removeprefix("'") for cell in row.cells]
        keys = [key(name) for name in names]
        prefix = "_" if "_query" in keys else ""  # As exported when a name would clash.
        wanted = {role: key(columns.get(role, prefix + role)) for role in ROLES}
        roles = {role: keys.index(name) for role, name in wanted.items() if name in keys}
        answers = [role for role in ("chosen", "rank") if role in roles]
        long = "query" in roles and bool(answers)
        if long:
            answers = [role for role in answers if role in columns] or answers
            roles = {role: roles[role] for role in ("query", *answers)}
        elif "winner" not in roles and "chosen" in roles:
            roles["winner"] = roles.pop("chosen")
        skipped = {"", *map(key, ignore)}
        others = [j for j, k in enumerate(keys) if j not in roles.values() and k not in skipped]
        header = cls(row, names, roles, others)
        if not long:
            kinds = _SIDES[1:] if "winner" in roles else _SIDES[:1]
            header.sides = max(kinds, key=lambda sides: len(header._pairs(sides)))
            if not header._pairs(header.sides):
                return None
        return header

    def read(self, rows: list[Row], ignore: Sequence[str]) -> list[Showing]:
        """Group the rows below this header into answers."""
        keys = [key(name) for name in self.names]
        for j in (*self.roles.values(), *self.others):
            if keys.count(keys[j]) > 1:
                raise self._cell(self.row, j).error("two columns have this name")
        if missing := [name for name in ignore if key(name) not in keys]:
            raise TableError(f"There is no column {missing[0]!r} to ignore.")
        # Files joined end to end repeat the header.
        rows = [row for row in rows if [key(cell) for cell in row.cells] != keys]
        if not rows:
            raise TableError(f"There are no answers below the header on line {self.row.line}.")
        self._check_unnamed(rows)
        return self._long(rows) if self.sides is None else self._wide(rows, self.sides)

    def _cell(self, row: Row, j: int) -> Cell:
        return Cell(row.cells[j] if j < len(row.cells) else "", row.line, self.names[j])

    def _check_unnamed(self, rows: list[Row]) -> None:
        for i, row in enumerate(rows):
            for j, value in enumerate(row.cells):
                if value == "" or (j < len(self.names) and self.names[j]):
                    continue
                # pandas and R write their row numbers in a first column without a name.
                if j > 0 or Cell(value, 0, "").word not in (str(i), str(i + 1)):
                    raise TableError(
                        f"Line {row.line}, column {j + 1}: {value!r} has no heading. Is there "
                        "a delimiter within a value?"
                    )

    def _long(self, rows: list[Row]) -> list[Showing]:
        if not self.others:
            raise TableError(f"Line {self.row.line}: no column describes the options.")
        queries: dict[str, list[Row]] = {}
        for row in rows:
            if not (query := self._cell(row, self.roles["query"])).word:
                raise query.error("this is empty")
            queries.setdefault(query.word, []).append(row)
        check_answers(len(queries))
        showings = []
        for name, group in queries.items():
            check_options(len(group), f"query {name} (line {group[0].line})")
            if len(group) < 2:
                raise self._cell(group[0], self.roles["query"]).error(
                    f"query {name} has one option"
                )
            readings = [
                group_by_rank(
                    range(len(group)), parse([self._cell(r, self.roles[role]) for r in group])
                )
                for role, parse in (("rank", _ranks), ("chosen", _picks))
                if role in self.roles
            ]
            if readings[0][0] != readings[-1][0]:
                raise self._cell(group[0], self.roles["chosen"]).error("the ranks disagree")
            options = [{self.names[j]: self._cell(r, j) for j in self.others} for r in group]
            showings.append((options, readings[0]))
        return showings

    def _sided(self, side: str) -> dict[str, tuple[str, int]]:
        """The parameters that have a column for `side`: their names and columns, by key."""
        gap = r"[\s_.:-]*" if side.isdigit() else r"[\s_.:-]+"
        patterns = (rf"(.+?){gap}{side}", rf"{side}[\s_.:-]+(.+)", rf"(.+?)\s*\({side}\)")
        found = {}
        for j in self.others:
            for pattern in patterns:
                if match := re.fullmatch(pattern, self.names[j], re.IGNORECASE):
                    found[key(match[1])] = match[1], j
        return found

    def _pairs(self, sides: tuple[str, str]) -> dict[str, tuple[int, int]]:
        first, second = map(self._sided, sides)
        return {name: (j, second[k][1]) for k, (name, j) in first.items() if k in second}

    def _wide(self, rows: list[Row], sides: tuple[str, str]) -> list[Showing]:
        check_answers(len(rows))
        pairs = self._pairs(sides)
        sided = {j for side in sides for _, j in self._sided(side).values()}
        for j in sorted(set(self.others).difference(*pairs.values())):
            if j in sided:
                raise self._cell(self.row, j).error("the other option has no such column")
            message = f"Column {self.names[j]!r} belongs to neither option, and is not used."
            warnings.warn(message, InputDataWarning, stacklevel=2)
        rankings: list[Ranking] = [[0, 1] for _ in rows]
        if "winner" in self.roles:
            rankings = _winners([self._cell(row, self.roles["winner"]) for row in rows], sides)
        return [
            ([{n: self._cell(row, js[i]) for n, js in pairs.items()} for i in (0, 1)], ranking)
            for row, ranking in zip(rows, rankings, strict=True)
        ]


def _picks(cells: list[Cell]) -> list[float]:
    for cell in cells:
        if cell.word not in _YES | _NO | _TIE | {""}:
            raise cell.error(f"{cell.value!r} is not 1, 0, yes, no or tie")
    words = [cell.word for cell in cells]
    if _TIE & set(words) and set(words) <= _TIE | {""}:
        return [0] * len(cells)
    if sum(word in _YES for word in words) != 1 or _TIE & set(words):
        raise cells[0].error("a query needs exactly one chosen option, or `tie` on every row")
    return [word not in _YES for word in words]


def _ranks(cells: list[Cell]) -> list[float]:
    if all(cell.word in _TIE for cell in cells):
        return [0] * len(cells)
    ranks = []
    for cell in cells:
        match = re.fullmatch(r"([1-9][0-9]{0,5}([.,]5)?)(st|nd|rd|th|\.)?|", cell.word)
        if match is None:
            raise cell.error(f"{cell.value!r} is not a rank; the best is 1")
        ranks.append(float(match[1].replace(",", ".")) if match[1] else float("inf"))
    if min(ranks) != 1 and ranks.count(min(ranks)) != 2 * min(ranks) - 1:
        raise cells[0].error("no option of this query has rank 1")
    return ranks


def _winners(cells: list[Cell], sides: tuple[str, str]) -> list[Ranking]:
    # A column of nothing but 1 might count from 0.
    counted = sides[0] == "1" or any(cell.word == "2" for cell in cells)
    meanings: dict[str, Ranking] = {word: [[0, 1]] for word in _TIE}
    for first, second in _SIDES[1:] if counted else _SIDES[1:-1]:
        meanings |= {first: [0, 1], second: [1, 0]}
    for cell in cells:
        if cell.word not in meanings:
            raise cell.error(f"{cell.value!r} is not {sides[0]}, {sides[1]} or tie")
    return [meanings[cell.word] for cell in cells]
