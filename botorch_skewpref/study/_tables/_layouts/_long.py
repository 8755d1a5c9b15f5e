"""The long layout: a row for each option shown."""

from __future__ import annotations

import math
import re
from collections.abc import Hashable, Sequence
from itertools import groupby
from typing import TypeVar

from botorch_skewpref._utils import check_answers, check_options
from botorch_skewpref.inference import Ranking, group_by_rank
from botorch_skewpref.study._tables._layouts._cells import (
    FLAGS,
    NO,
    TIE,
    YES,
    Cell,
    Row,
    TableError,
    flagged_indices,
    warn,
)
from botorch_skewpref.study._tables._layouts._header import Header
from botorch_skewpref.study._tables._layouts._layout import Layout, RawAnswer
from botorch_skewpref.study._tables._layouts._roles import ANSWER_ROLES

_T = TypeVar("_T")
# As in 2, 2nd, or 2.5 for a shared rank. An empty cell is unranked.
_RANK = re.compile(r"(?P<number>[1-9][0-9]{0,5}([.,]5)?)(st|nd|rd|th|\.)?|")
_FIRST_PLACE = YES | TIE | {"1st", "1."}
_CHOSEN_TOKENS = FLAGS | TIE


class LongLayout(Layout):
    """Rows with the same query and person were shown together."""

    description = "long, a row for each option"

    @classmethod
    def from_header(cls, header: Header) -> Layout | None:
        roles = header.find_roles(("query", "chosen", "rank", *ANSWER_ROLES, "rejected"))
        found = [role for role in ("chosen", "rank") if role in roles]
        if "query" not in roles or not found:
            return None
        # A heading that the user gave comes first, then the role's own name, then its synonyms.
        kept = [role for role in found if role in header.options.given_roles] or found
        kept = [role for role in kept if header.keys[roles[role]].lstrip("_") == role] or kept
        for role in set(found).difference(kept):
            del roles[role]
        return cls(header, roles)

    def fits(self, rows: list[Row]) -> bool:
        """Headings such as `trial` and `choice` fit a wide table too, but that repeats no query."""
        columns = [self.roles[role] for role in ("query", "person") if role in self.roles]
        queries = {tuple(self.header.cell(row, j).token for j in columns) for row in rows}
        return len(queries) < len(rows)

    def read(self, rows: list[Row]) -> list[RawAnswer]:
        queries = self._group_into_queries(rows)
        self._drop_roles_that_do_not_fit(queries)
        inputs = self.header.columns(excluding=self.roles.values())
        self.check_input_count(len(inputs))
        check_answers(len(queries))
        return [self._read_answer(query, inputs) for query in queries]

    def _cells(self, rows: list[Row], role: str) -> list[Cell]:
        return [self.header.cell(row, self.roles[role]) for row in rows]

    def _group_into_queries(self, rows: list[Row]) -> list[list[Row]]:
        """Query numbers may start again for each person."""
        number_cells = self._cells(rows, "query")
        for cell in number_cells:
            if not cell.token:
                raise cell.error("this is empty")
        numbers = [cell.token for cell in number_cells]
        by_number = _group_by(rows, numbers)
        if "person" not in self.roles:
            return by_number
        people = [cell.token for cell in self._cells(rows, "person")]
        by_number_and_person = _group_by(rows, list(zip(numbers, people, strict=True)))
        if len(by_number_and_person) == len(by_number) or self._is_given("person"):
            return by_number_and_person
        # Either the numbers start again, or people are what is compared.
        has_several_picks = any(self._count_picks(query) > 1 for query in by_number)
        if has_several_picks and any(map(self._is_answer, by_number_and_person)):
            return by_number_and_person
        column = self.roles.pop("person")
        if not self.header.is_ignored(column):
            warn(
                f"Column {self.header.names[column]!r} differs within a query, so it is an input, "
                "and not who answered."
            )
        return by_number

    def _is_given(self, role: str) -> bool:
        return role in self.header.options.given_roles

    def _count_picks(self, rows: list[Row]) -> int:
        """How many rows are chosen, tied, or ranked first."""
        cells = self._cells(rows, "chosen" if "chosen" in self.roles else "rank")
        return sum(cell.token in _FIRST_PLACE for cell in cells)

    def _is_answer(self, rows: list[Row]) -> bool:
        return len(rows) > 1 and self._count_picks(rows) > 0

    def _drop_roles_that_do_not_fit(self, queries: list[list[Row]]) -> None:
        """A column with a role's heading but other cells is an input, unless the role was given."""
        for role in (*ANSWER_ROLES, "rejected"):
            if role not in self.roles:
                continue
            for query in queries:
                cells = self._cells(query, role)
                if _fits_role(cells, role):
                    continue
                if self._is_given(role):
                    raise cells[0].error(f"this query's cells cannot be its `{role}`")
                del self.roles[role]
                break

    def _read_answer(self, rows: list[Row], inputs: list[int]) -> RawAnswer:
        header = self.header
        number = header.cell(rows[0], self.roles["query"])
        check_options(len(rows), f"query {number.token} (line {number.line})")
        rejected = (
            flagged_indices(self._cells(rows, "rejected")) if "rejected" in self.roles else ()
        )
        if len(rows) < 2 and not rejected and not self._is_accepted_alone(rows[0]):
            raise number.error(f"query {number.token} has one option")
        options = [{header.names[j]: header.cell(row, j) for j in inputs} for row in rows]
        ranking = self._read_ranking(rows, rejected, inputs)
        return self.make_answer(rows[0], options, ranking, rejected)

    def _is_accepted_alone(self, row: Row) -> bool:
        """Whether a row is neither rejected nor ranked. A rank would mean that a row is missing."""
        if "rejected" not in self.roles or "rank" not in self.roles:
            return False
        rejected = self.header.cell(row, self.roles["rejected"])
        rank = self.header.cell(row, self.roles["rank"])
        return rejected.token in NO and not rank.token

    def _read_ranking(
        self, rows: list[Row], rejected: tuple[int, ...], inputs: list[int]
    ) -> Ranking | None:
        accepted = [i for i in range(len(rows)) if i not in rejected]
        columns = {role: self._cells(rows, role) for role in _RANK_PARSERS if role in self.roles}
        for i in rejected:
            for cells in columns.values():
                if accepted and cells[i].token in YES:
                    raise cells[i].error("a rejected option cannot be the pick")
        if len(accepted) < 2:
            return list(accepted)
        if not any(cells[i].token for cells in columns.values() for i in accepted):
            return None
        ranks = {
            role: _RANK_PARSERS[role]([cells[i] for i in accepted])
            for role, cells in columns.items()
        }
        if "rank" in ranks and not rejected:
            self._refuse_merged_answers(rows, ranks["rank"], inputs)
        ranking, *others = (group_by_rank(accepted, values) for values in ranks.values())
        if any(other[0] != ranking[0] for other in others):
            raise columns["chosen"][0].error("the ranks disagree")
        return ranking

    def _refuse_merged_answers(
        self, rows: list[Row], ranks: list[float], inputs: list[int]
    ) -> None:
        """Refuse shared ranks that could also be several people's answers, each ranked from 1."""
        if ranks.count(1) in (1, len(ranks)):
            return
        header = self.header
        if "person" not in self.roles:
            for j, name in enumerate(header.names):
                if j not in inputs and not header.is_ignored(j):
                    continue
                if _splits_into_rankings(ranks, [header.cell(row, j).token for row in rows]):
                    raise header.cell(rows[0], self.roles["rank"]).error(
                        f"this is either one answer with shared ranks, or one for each {name!r}. "
                        f"For the second, give `--column person={name}`; for the first, write "
                        "ranks as 1, 1, 3, 3"
                    )
        if 2 in ranks:
            warn(
                f"The query on line {rows[0].line} has several options of rank 1, and is read as "
                "one answer with shared ranks."
            )


def _group_by(items: Sequence[_T], keys: Sequence[Hashable]) -> list[list[_T]]:
    groups: dict[Hashable, list[_T]] = {}
    for item, key in zip(items, keys, strict=True):
        groups.setdefault(key, []).append(item)
    return list(groups.values())


def _fits_role(cells: list[Cell], role: str) -> bool:
    """Whether one query's cells are flags of rejection, or else share one valid value."""
    tokens = {cell.token for cell in cells}
    if role == "rejected":
        return tokens <= FLAGS
    try:
        ANSWER_ROLES[role](cells[0])
    except TableError:
        return False
    return len(tokens) == 1


def _splits_into_rankings(ranks: list[float], keys: list[str]) -> bool:
    """Whether the keys cut the rows into consecutive blocks, each ranked 1, 2 and so on."""
    blocks = _group_by(ranks, keys)
    are_consecutive = len(blocks) == len(list(groupby(keys)))
    if len(blocks) < 2 or not are_consecutive:
        return False
    return all(len(b) > 1 and sorted(b) == list(range(1, len(b) + 1)) for b in blocks)


def _parse_chosen(cells: list[Cell]) -> list[float]:
    for cell in cells:
        if cell.token not in _CHOSEN_TOKENS:
            raise cell.error(f"{cell.value!r} is not 1, 0, yes, no or tie")
    tokens = [cell.token for cell in cells]
    has_tie = not TIE.isdisjoint(tokens)
    if has_tie and TIE.issuperset(filter(None, tokens)):
        return [1] * len(cells)
    picks = sum(token in YES for token in tokens)
    if picks != 1 or has_tie:
        problem = "a query needs exactly one chosen option, or `tie` on every row"
        if picks > 1:
            problem += ". If numbers start again for each person, give `--column person=NAME`"
        raise cells[0].error(problem)
    return [1 if token in YES else 2 for token in tokens]


def _parse_ranks(cells: list[Cell]) -> list[float]:
    if all(cell.token in TIE for cell in cells):
        return [0] * len(cells)
    ranks = []
    for cell in cells:
        if (match := _RANK.fullmatch(cell.token)) is None:
            raise cell.error(f"{cell.value!r} is not a rank; the best is 1")
        ranks.append(float(match["number"].replace(",", ".")) if cell.token else math.inf)
    best = min(ranks)
    # Options that share first place may have the mean of their ranks, as in 1.5, 1.5, 3.
    is_mean_rank = ranks.count(best) == 2 * best - 1
    if best != 1 and not is_mean_rank:
        raise cells[0].error("no option of this query has rank 1")
    return ranks


# By role, from a query's cells to its options' ranks. Of those present, the first gives the answer.
_RANK_PARSERS = {"rank": _parse_ranks, "chosen": _parse_chosen}
