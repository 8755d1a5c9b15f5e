"""The long layout: a row for each option shown."""

from __future__ import annotations

import math
import re
from collections.abc import Callable, Sequence
from itertools import groupby
from typing import Any, TypeVar

from botorch_skewpref._utils import check_answers, check_inputs, check_options
from botorch_skewpref.inference import Ranking, group_by_rank
from botorch_skewpref.study._tables._layouts._cells import NO, TIE, YES, Cell, Row, TableError, warn
from botorch_skewpref.study._tables._layouts._header import Header
from botorch_skewpref.study._tables._layouts._layout import (
    Layout,
    RawAnswer,
    flagged,
    is_count,
    is_flag,
    roles_in,
)

_RANK = re.compile(r"([1-9][0-9]{0,5}([.,]5)?)(st|nd|rd|th|\.)?|")
_T = TypeVar("_T")
_FIRST = YES | TIE | {"1st", "1."}
_PICKS = YES | NO | TIE | {""}


class Long(Layout):
    """Rows of one query, and of one person, were shown together."""

    description = "long, a row for each option"

    def __init__(self, header: Header, roles: dict[str, int]) -> None:
        self.header, self.roles = header, roles

    @classmethod
    def recognise(cls, header: Header) -> Layout | None:
        roles = roles_in(header, ("query", "chosen", "rank", "person", "count", "rejected"))
        answers = [role for role in ("chosen", "rank") if role in roles]
        if "query" not in roles or not answers:
            return None
        # A name that was given, or the role's own, outranks a heading that only may mean it.
        for test in (
            lambda r: r in header.reading.named,
            lambda r: header.keys[roles[r]].lstrip("_") == r,
        ):
            answers = list(filter(test, answers)) or answers
        return cls(
            header, {r: j for r, j in roles.items() if r in answers or r not in ("chosen", "rank")}
        )

    def read(self, rows: list[Row]) -> list[RawAnswer]:
        groups = self._queries(rows)
        self._settle_roles(groups)
        inputs = self.header.others(self.roles.values())
        if not inputs:
            raise TableError(f"Line {self.header.row.line}: no column describes the options.")
        check_inputs(len(inputs))
        check_answers(len(groups))
        return [self._showing(group, inputs) for group in groups]

    def _column(self, rows: list[Row], role: str) -> list[Cell]:
        return [self.header.cell(row, self.roles[role]) for row in rows]

    def _queries(self, rows: list[Row]) -> list[list[Row]]:
        """Group the rows. Query numbers may start again for each person."""
        numbers = self._column(rows, "query")
        if empty := next((cell for cell in numbers if not cell.word), None):
            raise empty.error("this is empty")
        by_number = _grouped(rows, [cell.word for cell in numbers])
        if "person" not in self.roles:
            return by_number
        people = self._column(rows, "person")
        by_both = _grouped(rows, [(n.word, p.word) for n, p in zip(numbers, people, strict=True)])
        if len(by_both) == len(by_number) or "person" in self.header.reading.named:
            return by_both
        # Either the numbers start again, or people are what is compared.
        if any(self._count_picks(group) > 1 for group in by_number) and any(
            map(self._is_answer, by_both)
        ):
            return by_both
        j = self.roles.pop("person")
        if not self.header.is_ignored(j):
            warn(
                f"Column {self.header.names[j]!r} differs within a query, so it is an input, and "
                "not who answered."
            )
        return by_number

    def _count_picks(self, group: list[Row]) -> int:
        """How many rows are chosen, tied, or ranked first."""
        cells = self._column(group, "chosen" if "chosen" in self.roles else "rank")
        return sum(cell.word in _FIRST for cell in cells)

    def _is_answer(self, group: list[Row]) -> bool:
        return len(group) > 1 and self._count_picks(group) > 0

    def _settle_roles(self, groups: list[list[Row]]) -> None:
        """A heading that was not given has its role only if its cells fit that."""
        tests: dict[str, Callable[[list[Cell]], bool]] = {
            "count": lambda cells: len({cell.word for cell in cells}) == 1 and is_count(cells[0]),
            "rejected": lambda cells: all(map(is_flag, cells)),
        }
        for role, fits in tests.items():
            if role in self.roles:
                columns = (self._column(group, role) for group in groups)
                if (misfit := next((cells for cells in columns if not fits(cells)), None)) is None:
                    continue
                if role in self.header.reading.named:
                    raise misfit[0].error(f"this query's cells cannot be its `{role}`")
                del self.roles[role]

    def _showing(self, group: list[Row], inputs: list[int]) -> RawAnswer:
        header, query = self.header, self._column(group[:1], "query")[0]
        check_options(len(group), f"query {query.word} (line {query.line})")
        rejected = flagged(self._column(group, "rejected")) if "rejected" in self.roles else ()
        if len(group) < 2 and not rejected and not self._is_accepted(group[0]):
            raise query.error(f"query {query.word} has one option")
        return RawAnswer(
            options=[{header.names[j]: header.cell(row, j) for j in inputs} for row in group],
            ranking=self._ranking(group, rejected, inputs),
            rejected=rejected,
            person=header.person(group[0], self.roles.get("person")),
            repeats=self._repeats(group[0]),
        )

    def _is_accepted(self, row: Row) -> bool:
        """Whether an option shown alone is said to be first, and not rejected."""
        if "rejected" not in self.roles:
            return False
        says_no = self.header.cell(row, self.roles["rejected"]).word in NO
        return says_no and self._count_picks([row]) == 1

    def _ranking(
        self, group: list[Row], rejected: tuple[int, ...], inputs: list[int]
    ) -> Ranking | None:
        left = [i for i in range(len(group)) if i not in rejected]
        columns = {
            role: self._column(group, role) for role in ("rank", "chosen") if role in self.roles
        }
        for i in rejected:
            if picked := next((c[i] for c in columns.values() if c[i].word in YES and left), None):
                raise picked.error("a rejected option cannot be the pick")
        if len(left) < 2:
            return list(left)
        if not any(cells[i].word for cells in columns.values() for i in left):
            return None
        parsers = {"rank": _ranks, "chosen": _picks}
        ranks = [parsers[role]([cells[i] for i in left]) for role, cells in columns.items()]
        if "rank" in columns and not rejected:
            self._refuse_merged(group, ranks[0], inputs)
        readings = [group_by_rank(left, reading) for reading in ranks]
        if readings[0][0] != readings[-1][0]:
            raise columns["chosen"][0].error("the ranks disagree")
        return readings[0]

    def _refuse_merged(self, group: list[Row], ranks: list[float], inputs: list[int]) -> None:
        """Refuse a query that is just as well several people's, each ranked from 1."""
        if ranks.count(1) in (1, len(ranks)):
            return
        candidates = [
            j for j in range(len(self.header.names)) if j in inputs or self.header.is_ignored(j)
        ]
        for j in () if "person" in self.roles else candidates:
            values = [self.header.cell(row, j).word for row in group]
            parts = _grouped(ranks, values)
            in_blocks = len(parts) == len(list(groupby(values)))
            if (
                len(parts) > 1
                and in_blocks
                and all(sorted(p) == list(range(1, len(p) + 1)) and len(p) > 1 for p in parts)
            ):
                name = self.header.names[j]
                raise self._column(group, "rank")[0].error(
                    f"this is either one answer with shared ranks, or one for each {name!r}. For "
                    f"the second, give `--column person={name}`; for the first, write ranks as 1, "
                    "1, 3, 3"
                )

        if 2 in ranks:
            line = group[0].line
            warn(
                f"The query on line {line} has several options of rank 1, and is read as one "
                "answer with shared ranks."
            )


def _grouped(items: Sequence[_T], labels: Sequence[Any]) -> list[list[_T]]:
    groups: dict[Any, list[_T]] = {}
    for item, label in zip(items, labels, strict=True):
        groups.setdefault(label, []).append(item)
    return list(groups.values())


def _picks(cells: list[Cell]) -> list[float]:
    words = [cell.word for cell in cells]
    for cell, text in zip(cells, words, strict=True):
        if text not in _PICKS:
            raise cell.error(f"{cell.value!r} is not 1, 0, yes, no or tie")
    if TIE.intersection(words) and set(words) <= TIE | {""}:
        return [0] * len(cells)
    picks = sum(text in YES for text in words)
    if picks != 1 or TIE.intersection(words):
        hint = ". If numbers start again for each person, give `--column person=NAME`" * (picks > 1)
        raise cells[0].error(
            f"a query needs exactly one chosen option, or `tie` on every row{hint}"
        )
    return [text not in YES for text in words]


def _ranks(cells: list[Cell]) -> list[float]:
    if all(cell.word in TIE for cell in cells):
        return [0] * len(cells)
    ranks = []
    for cell in cells:
        if (match := _RANK.fullmatch(cell.word)) is None:
            raise cell.error(f"{cell.value!r} is not a rank; the best is 1")
        ranks.append(float(match[1].replace(",", ".")) if match[1] else math.inf)
    if min(ranks) != 1 and ranks.count(min(ranks)) != 2 * min(ranks) - 1:
        raise cells[0].error("no option of this query has rank 1")
    return ranks
