"""The long layout: a row for each option shown."""

from __future__ import annotations

from collections.abc import Hashable, Sequence
from contextlib import suppress
from itertools import groupby
from typing import TypeVar

from botorch.exceptions import UnsupportedError

from botorch_skewpref._utils import MAX_OPTIONS, check_answers, check_options
from botorch_skewpref.inference import Ranking, group_by_rank, tiers_of
from botorch_skewpref.study._tables._layouts._cells import (
    FLAGS,
    NO,
    YES,
    Cell,
    Row,
    TableError,
    flagged_indices,
    hint,
)
from botorch_skewpref.study._tables._layouts._header import Header
from botorch_skewpref.study._tables._layouts._layout import Layout, RawAnswer
from botorch_skewpref.study._tables._layouts._numbers import is_whole
from botorch_skewpref.study._tables._layouts._ranks import (
    BEST,
    FIRST_PLACE,
    NOT_PICKED,
    parse_chosen,
    parse_ranks,
    parse_score,
)
from botorch_skewpref.study._tables._layouts._roles import ANSWER_ROLES, suggests

_T = TypeVar("_T")
# By role, from a query's cells to its options' ranks. Of those present, the first gives the answer.
_RANK_PARSERS = {
    "rank": parse_ranks,
    "chosen": parse_chosen,
    "best": parse_chosen,
    "score": parse_score,
}
_WORST_ROLES = ("worst", "loser")


class LongLayout(Layout):
    """Rows with the same query and person were shown together."""

    description = "long, a row for each option"
    doubtful_counts = ("freq", "frequency")

    @classmethod
    def from_header(cls, header: Header) -> Layout | None:
        roles = header.find_roles(("query", "chosen", "rank", *ANSWER_ROLES, "rejected"))
        found = [role for role in ("chosen", "rank") if role in roles]
        # A heading that the user gave comes first, then the role's own name, then its synonyms.
        kept = [role for role in found if role in header.options.given_roles] or found
        kept = [role for role in kept if header.keys[roles[role]].lstrip("_") == role] or kept
        for role in set(found).difference(kept):
            del roles[role]
        if not kept or "best" in header.options.given_roles:
            roles |= header.find_roles(["best"])
        roles |= header.find_first_role(_WORST_ROLES)
        has_answer = not roles.keys().isdisjoint(_RANK_PARSERS)
        return cls(header, roles) if "query" in roles and has_answer else None

    def fits(self, rows: list[Row]) -> bool:
        """Headings such as `trial` and `choice` fit a wide table too, where no row loses."""
        if self.header.is_export and "rejected" in self.roles:
            return True
        columns = [self.roles[role] for role in ("query", "person") if role in self.roles]
        queries = {tuple(self.header.cell(row, j).token for j in columns) for row in rows}
        if len(queries) == len(rows) or self._pick_role == "score":
            return 2 * len(queries) == len(rows)
        tokens = [cell.token for cell in self.cells(rows, self._pick_role)]
        return self._pick_role == "rank" or 3 * sum(t in NOT_PICKED for t in tokens) >= len(rows)

    def read(self, rows: list[Row]) -> list[RawAnswer]:
        self.drop_roles_of_other_types(rows)
        queries = self._group_into_queries(rows)
        self._drop_roles_that_do_not_fit(queries)
        self._keep_exported_parameters(rows)
        if self.has_doubtful_ties and (query := next(filter(self._has_won_tie, queries), None)):
            self.drop_ties(query[0])
        inputs = self.header.columns(excluding=self.roles.values())
        self.check_input_count(len(inputs))
        check_answers(len(queries))
        try:
            return [self._read_answer(query, inputs) for query in queries]
        except (TableError, UnsupportedError):
            self._refuse_restarting_numbers(queries)
            raise

    @property
    def _pick_role(self) -> str:
        return next(role for role in ("chosen", "best", "rank", "score") if role in self.roles)

    def _group_into_queries(self, rows: list[Row]) -> list[list[Row]]:
        """Query numbers may start again for each person."""
        number_cells = self.cells(rows, "query")
        for cell in number_cells:
            if not cell.token:
                raise cell.error("this is empty")
        numbers = [cell.token for cell in number_cells]
        by_number = _group_by(rows, numbers)
        if "person" not in self.roles:
            return by_number
        people = [cell.token for cell in self.cells(rows, "person")]
        by_number_and_person = _group_by(rows, list(zip(numbers, people, strict=True)))
        is_certain = self.is_given("person") or self._pick_role == "score"
        if is_certain or len(by_number_and_person) == len(by_number):
            return by_number_and_person
        # Either the numbers start again, or people are what is compared.
        has_several_picks = any(self._count_picks(query) > 1 for query in by_number)
        if has_several_picks and any(map(self._is_answer, by_number_and_person)):
            return by_number_and_person
        column = self.roles.pop("person")
        if not self.header.is_ignored(column):
            self.warnings.append(
                f"Column {self.header.names[column]!r} differs within a query, so it is an input, "
                "and not who answered."
            )
        return by_number

    def _count_picks(self, rows: list[Row]) -> int:
        """How many rows are chosen, tied, or ranked first."""
        cells = self.cells(rows, self._pick_role)
        return sum(cell.token in FIRST_PLACE for cell in cells)

    def _is_answer(self, rows: list[Row]) -> bool:
        return len(rows) > 1 and self._count_picks(rows) > 0

    def _drop_roles_that_do_not_fit(self, queries: list[list[Row]]) -> None:
        """A column with a role's heading but other cells is an input, unless the role was given."""
        for role in (*ANSWER_ROLES, "rejected"):
            if role not in self.roles:
                continue
            for query in queries:
                cells = self.cells(query, role)
                if _fits_role(cells, role):
                    continue
                if self.is_given(role):
                    raise cells[0].error(f"this query's cells cannot be its `{role}`")
                del self.roles[role]
                break
        for role in self.roles.keys() & set(_WORST_ROLES):
            fitting = sum(_fits_role(self.cells(query, role), role) for query in queries)
            # Beside `best`, a few cells that do not fit are faults.
            needed = len(queries) / 2 if self._pick_role == "best" else len(queries)
            if fitting < needed and not self.is_given(role):
                del self.roles[role]

    def _keep_exported_parameters(self, rows: list[Row]) -> None:
        """An export declares `confidence` and `seconds`, or else they are its parameters."""
        header = self.header
        names = [header.names[self.roles[r]] for r in ("query", "rank") if r in self.roles]
        is_spelt_as_export = [name.lstrip("_") for name in names] == ["query", "rank"]
        if not header.is_export or not is_spelt_as_export or header.options.is_space_fixed:
            return
        for role in self.roles.keys() & {"confidence", "seconds"}:
            has_gaps = any(cell.is_missing for cell in self.cells(rows, role))
            if not has_gaps and not self.is_certain(role):
                del self.roles[role]

    def _has_won_tie(self, rows: list[Row]) -> bool:
        """Whether a query that is flagged as a tie prefers some options all the same."""
        tokens = [cell.token for cell in self.cells(rows, self._pick_role)]
        picks = sum(token in BEST for token in tokens)
        return self.is_flagged_as_tie(rows) and 0 < picks < len(rows)

    def _refuse_restarting_numbers(self, queries: list[list[Row]]) -> None:
        """Refuse queries with several picks, and name the columns that would split them up."""
        merged = [q for q in queries if self._count_picks(q) > 1 or len(q) > MAX_OPTIONS]
        if "person" in self.roles or 2 * len(merged) < len(queries):
            return
        header = self.header
        columns = [j for j in range(len(header.names)) if j not in self.roles.values()]
        names = [header.names[j] for j in columns if self._cuts_into_answers(merged, j)]
        if not names:
            return
        likely = [name for name in names if suggests(name, "person")]
        advice = "Give `--column person=NAME` for the column that says who answered"
        if len(likely) == 1:
            names = likely
            advice = (
                f"Give {hint('column', f'person={likely[0]}')}, or `--column person=NAME` if "
                "another column says who answered"
            )
        raise self.cells(merged[0], "query")[0].error(
            f"query numbers start again for each {' or '.join(map(repr, names))}. {advice}"
        ) from None

    def _cuts_into_answers(self, queries: list[list[Row]], column: int) -> bool:
        with suppress(TableError, UnsupportedError):
            for query in queries:
                parts = _group_by(query, [self.header.cell(row, column).token for row in query])
                if len(parts) < 2:
                    return False
                for part in parts:
                    self._read_answer(part, [])
            return True
        return False

    def _read_answer(self, rows: list[Row], inputs: list[int]) -> RawAnswer:
        header = self.header
        number = header.cell(rows[0], self.roles["query"])
        check_options(len(rows), f"query {number.token} (line {number.line})")
        rejected = flagged_indices(self.cells(rows, "rejected")) if "rejected" in self.roles else ()
        if len(rows) < 2 and not rejected and not self._is_accepted_alone(rows[0]):
            raise number.error(f"query {number.token} has one option")
        options = [{header.names[j]: header.cell(row, j) for j in inputs} for row in rows]
        ranking = self._read_ranking(rows, rejected, inputs)
        return self.make_answer(rows, options, ranking, rejected)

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
        columns = {role: self.cells(rows, role) for role in _RANK_PARSERS if role in self.roles}
        for i in rejected:
            for role, cells in columns.items():
                if accepted and role != "score" and cells[i].token in YES:
                    raise cells[i].error("a rejected option cannot be the pick")
        if len(accepted) < 2:
            return list(accepted)
        if self.is_flagged_as_tie(rows):
            return [accepted]
        columns = {
            role: cells
            for role, cells in columns.items()
            if role != "score" or not all(cell.is_missing for cell in cells)
        }
        if not any(cells[i].token for cells in columns.values() for i in accepted):
            return self._with_worst_last(None, rows, accepted)
        ranks = {
            role: _RANK_PARSERS[role]([cells[i] for i in accepted])
            for role, cells in columns.items()
        }
        if "rank" in ranks and not rejected:
            self._refuse_merged_answers(rows, ranks["rank"], inputs)
        ranking, *others = (group_by_rank(accepted, values) for values in ranks.values())
        if any(other[0] != ranking[0] for other in others):
            *_, cells = columns.values()
            raise cells[0].error("the ranks disagree")
        return self._with_worst_last(ranking, rows, accepted)

    def _with_worst_last(
        self, ranking: Ranking | None, rows: list[Row], accepted: list[int]
    ) -> Ranking | None:
        """Give a place of its own to any option that is flagged as the worst."""
        role = next((role for role in _WORST_ROLES if role in self.roles), None)
        cells = self.cells(rows, role) if role else []
        worst = [i for i in flagged_indices(cells) if i in accepted]
        if not worst:
            return ranking
        *upper, last = tiers_of(ranking or [accepted])
        if role == "worst" and len(worst) > 1:
            raise cells[worst[1]].error("a query has only one worst option")
        if not set(worst) <= set(last):
            raise cells[worst[0]].error("the worst option cannot be preferred to another")
        tiers = (*upper, [i for i in last if i not in worst], worst)
        return [tier if len(tier) > 1 else tier[0] for tier in tiers if tier]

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
                        f"For the second, give {hint('column', f'person={name}')}; for the first, "
                        "write ranks as 1, 1, 3, 3"
                    )
        if 2 in ranks:
            self.warnings.append(
                f"The query on line {rows[0].line} has several options of rank 1, and is read as "
                "one answer with shared ranks."
            )


def _group_by(items: Sequence[_T], keys: Sequence[Hashable]) -> list[list[_T]]:
    groups: dict[Hashable, list[_T]] = {}
    for item, key in zip(items, keys, strict=True):
        groups.setdefault(key, []).append(item)
    return list(groups.values())


def _fits_role(cells: list[Cell], role: str) -> bool:
    """Whether one query's cells are flags, or else share one value, as their role needs."""
    tokens = {cell.token for cell in cells}
    if role == "rejected" or role in _WORST_ROLES:
        return tokens <= FLAGS
    if role == "count":
        return len(tokens) == 1 and is_whole(cells[0])
    if role == "person":
        return len(tokens) == 1
    # These may be written on just one of the rows.
    return len({cell.token for cell in cells if not cell.is_missing}) <= 1


def _splits_into_rankings(ranks: list[float], keys: list[str]) -> bool:
    """Whether the keys cut the rows into consecutive blocks, each ranked 1, 2 and so on."""
    blocks = _group_by(ranks, keys)
    are_consecutive = len(blocks) == len(list(groupby(keys)))
    if len(blocks) < 2 or not are_consecutive:
        return False
    return all(len(b) > 1 and sorted(b) == list(range(1, len(b) + 1)) for b in blocks)
