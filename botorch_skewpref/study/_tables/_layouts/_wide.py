"""What the wide layouts share: a row for each query, with columns for each of its options."""

from __future__ import annotations

import re
from abc import abstractmethod
from collections.abc import Collection, Mapping
from copy import copy
from typing import NamedTuple

from botorch_skewpref._utils import check_answers, check_options
from botorch_skewpref.inference import group_by_rank
from botorch_skewpref.study._tables._layouts._cells import Row, TableError, flagged_indices
from botorch_skewpref.study._tables._layouts._header import Header
from botorch_skewpref.study._tables._layouts._layout import Layout, RawAnswer
from botorch_skewpref.study._tables._layouts._option_columns import OptionColumns
from botorch_skewpref.study._tables._layouts._roles import ANSWER_ROLES, suggests

# Stands for a tie among the indices of sides.
TIED = -1
_WON = "selected|chosen|picked|preferred|wins|won|winner|better"


class Outcome(NamedTuple):
    """What a row says about its options.

    Attributes:
        ranks: By the index of a side; the lowest is best. Missing sides have 0, so `{}` is a tie.
        rejects_all: Whether no option was acceptable.
        repeats: How many times this happened.
    """

    ranks: Mapping[int, float]
    rejects_all: bool = False
    repeats: int = 1

    @classmethod
    def won_by(cls, side: int, repeats: int = 1) -> Outcome:
        """One side beat the rest, unless it is `TIED`."""
        return cls({} if side == TIED else {side: -1}, repeats=repeats)


class WideLayout(Layout):
    """Reads the options of each row. A subclass reads what the row says about them.

    Args:
        header: The headings.
        roles: The column of each role.
        groupings: The ways to group the columns by option. The rows decide among them.
    """

    row_meaning = "a row for each query"
    doubtful_counts: tuple[str, ...] = ("frequency",)

    def __init__(
        self, header: Header, roles: dict[str, int], groupings: list[OptionColumns]
    ) -> None:
        super().__init__(header, roles)
        self.groupings = groupings

    @abstractmethod
    def read_outcomes(self, grouping: OptionColumns, rows: list[Row]) -> list[list[Outcome]]:
        """The outcomes of each row. One without any has no answer yet."""

    def outcome_columns(self, grouping: OptionColumns) -> Collection[int]:
        """The columns without a role that are part of the answer, and so are not inputs."""
        return winner_flag_columns(self.header, grouping.sides).values()

    def read(self, rows: list[Row]) -> list[RawAnswer]:
        check_answers(len(rows))
        self.drop_roles_of_other_types(rows)
        if self.has_doubtful_ties and (won := self.find_won_tie(rows)):
            self.drop_ties(won)
        decided = [row for row in rows if not self.is_flagged_as_tie([row])]
        grouping, outcomes = self._choose_grouping(decided)
        outcomes_by_line = {row.line: found for row, found in zip(decided, outcomes, strict=True)}
        sides = grouping.sides
        self.description = f"wide, {self.row_meaning}, with the sides {', '.join(sides)}"

        rejected_columns = grouping.columns_called(["rejected"])
        taken = {*self.outcome_columns(grouping), *rejected_columns}
        inputs = {
            name: columns for name, columns in grouping.by_name.items() if taken.isdisjoint(columns)
        }
        if (context := self.roles.get("context")) is not None:
            inputs[self.header.names[context]] = (context,) * len(sides)
        self.check_input_count(len(inputs))
        self._report_unused_columns(grouping, rows, used=taken.union(*inputs.values()))

        answers = []
        for row in rows:
            found = outcomes_by_line.get(row.line, [Outcome.won_by(TIED)])
            for outcome in found or (None,):
                answers.append(self._read_answer(row, inputs, rejected_columns, outcome))
        return answers

    def find_won_tie(self, rows: list[Row]) -> Row | None:
        """The first row that is flagged as a tie, and prefers a side all the same."""
        if not self.is_flagged_as_tie(rows):
            return None
        trial = copy(self)
        trial.roles = dict(self.roles)
        trial.warnings = []
        try:
            grouping, outcomes = trial._choose_grouping(rows)
        except TableError:  # Only the flags can make sense of these rows.
            return None
        for row, found in zip(rows, outcomes, strict=True):
            ranks = {o.ranks.get(i, 0) for o in found for i in range(len(grouping.sides))}
            if len(ranks) > 1 and self.is_flagged_as_tie([row]):
                return row
        return None

    def _choose_grouping(self, rows: list[Row]) -> tuple[OptionColumns, list[list[Outcome]]]:
        """The one grouping under which every row's outcomes can be read, and those outcomes."""
        readable = []
        errors = []
        for grouping in self.groupings:
            check_options(len(grouping.sides), "a row")
            try:
                readable.append((grouping, self.read_outcomes(grouping, rows)))
            except TableError as error:
                errors.append(error)
        if not readable:
            raise errors[0]
        if len(readable) > 1:
            choices = " or ".join(", ".join(grouping.sides) for grouping, _ in readable)
            raise TableError(f"The sides could be {choices}. End the headings in _1, _2 and so on.")
        return readable[0]

    def _report_unused_columns(
        self, grouping: OptionColumns, rows: list[Row], used: set[int]
    ) -> None:
        """Warn of each. Unpaired columns on different sides mean a misspelt heading: an error."""
        header = self.header
        unused = header.columns(excluding=[*used, *self.roles.values()])
        unpaired = [j for j in unused if j in grouping.unpaired]
        endings = {header.keys[j][-1] for j in unpaired}
        if len(endings) > 1:
            raise header.cell(header.row, unpaired[0]).error("the other option has no such column")
        for j in unused:
            self.warn_of_unused(j, rows, "belongs to neither option")

    def _read_answer(
        self,
        row: Row,
        inputs: dict[str, tuple[int, ...]],
        rejected_columns: tuple[int, ...],
        outcome: Outcome | None,
    ) -> RawAnswer:
        header = self.header
        ranks, rejects_all, repeats = outcome or Outcome({})
        options = [
            {name: header.cell(row, j) for name, j in zip(inputs, columns, strict=True)}
            for columns in zip(*inputs.values(), strict=True)
        ]
        # A query of fewer options than the table has room for leaves the last sides empty.
        while len(options) > 2 and len(options) - 1 not in ranks:
            if any(cell.token for cell in options[-1].values()):
                break
            options.pop()
        rejected_cells = [header.cell(row, j) for j in rejected_columns]
        rejected = tuple(range(len(options))) if rejects_all else flagged_indices(rejected_cells)
        for i in rejected:
            if ranks.get(i, 0) == min(ranks.values(), default=0) < 0:
                raise rejected_cells[i].error("a rejected option cannot be the pick")
        accepted = [i for i in range(len(options)) if i not in rejected]
        is_answered = outcome is not None or len(accepted) < 2
        ranking = group_by_rank(accepted, [ranks.get(i, 0) for i in accepted])
        return self.make_answer([row], options, ranking if is_answered else None, rejected, repeats)


def find_wide_roles(header: Header) -> dict[str, int] | None:
    """The roles that any wide layout may have, or `None` for an export, which is never wide."""
    if "rank" in header.declared.values():
        return None
    return header.find_roles(("query", *ANSWER_ROLES, "context"))


def may_name_winner(header: Header, roles: Mapping[str, int], grouping: OptionColumns) -> bool:
    """Whether a column of no side and no role looks as if it held the answer."""
    used = grouping.columns.union(roles.values())
    return any(suggests(heading, "winner") for heading in header.headings(used).values())


def winner_flag_columns(header: Header, sides: tuple[str, ...]) -> dict[int, int]:
    """Columns such as `a_wins`, by their side's index or `TIED`, if they tell every winner."""
    outcomes = dict(enumerate(sides)) | {TIED: "tie"}
    flags = {}
    for j in header.columns():
        for outcome, side in outcomes.items():
            name = re.escape(side)
            pattern = rf"(is_)?({name}_(is_)?({_WON})|({_WON})(_model)?_?{name})"
            if re.fullmatch(pattern, header.keys[j]):
                flags[outcome] = j
    flags_every_side = len(flags.keys() - {TIED}) == len(sides)
    flags_one_of_two = len(sides) == 2 and len(flags) == 1 and TIED not in flags
    return flags if flags_every_side or flags_one_of_two else {}
