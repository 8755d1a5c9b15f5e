"""The wide layout: a row for each query, with columns for each of its options."""

from __future__ import annotations

import re

from botorch_skewpref._utils import check_answers, check_options
from botorch_skewpref.inference import group_by_rank
from botorch_skewpref.study._tables._layouts._cells import Row, TableError, flagged_indices, warn
from botorch_skewpref.study._tables._layouts._header import Header
from botorch_skewpref.study._tables._layouts._layout import Layout, RawAnswer
from botorch_skewpref.study._tables._layouts._option_columns import (
    KNOWN_SIDES,
    RANKED_SIDES,
    OptionColumns,
    match_any_sides,
    match_known_sides,
)
from botorch_skewpref.study._tables._layouts._roles import ANSWER_ROLES
from botorch_skewpref.study._tables._layouts._text import column_key
from botorch_skewpref.study._tables._layouts._winners import (
    FLAG_ROLES,
    TIED,
    WINNER_ROLES,
    read_winners,
)

_WON = "selected|chosen|picked|preferred|wins|won|winner|better"


class WideLayout(Layout):
    """The winner is named in a column, is flagged, or is always on one side.

    Args:
        header: The headings.
        roles: The column of each role.
        groupings: The ways to group the columns by option. The winners decide among them.
    """

    def __init__(
        self, header: Header, roles: dict[str, int], groupings: list[OptionColumns]
    ) -> None:
        super().__init__(header, roles)
        self._groupings = groupings

    @classmethod
    def from_header(cls, header: Header) -> Layout | None:
        if "rank" in header.declared.values():  # An export, whatever its parameters are called.
            return None
        roles = header.find_roles(("query", *ANSWER_ROLES, "context"))
        headings = {j: header.names[j] for j in header.columns(excluding=roles.values())}
        given = [role for role in WINNER_ROLES if role in header.options.given_roles]
        winner_roles = header.find_roles(given or ["winner"])
        winner_role = next(iter(winner_roles), None)
        winner_column = None if winner_role is None else winner_roles[winner_role]

        # In `winner,loser`, the first heading is a side and not a role.
        ranked = None if given else match_known_sides(headings, RANKED_SIDES)
        if ranked is not None:
            is_side = any(winner_column in columns for columns in ranked.by_name.values())
            if winner_column is None or is_side:
                return cls(header, roles, [ranked])

        headings = {j: name for j, name in headings.items() if j != winner_column}
        known = match_known_sides(headings, KNOWN_SIDES)
        groupings = [known] if known else list(match_any_sides(headings))
        if winner_role is None:
            groupings = [g for g in groupings if _winner_flag_columns(header, g.sides)]
        else:
            roles[winner_role] = winner_roles[winner_role]
        return cls(header, roles, groupings) if groupings else None

    def read(self, rows: list[Row]) -> list[RawAnswer]:
        check_answers(len(rows))
        grouping, winners = self._choose_grouping(rows)
        sides = grouping.sides
        self.description = f"wide, a row for each query, with the sides {', '.join(sides)}"
        rejected_columns = _rejected_columns(grouping)
        flags = {*_winner_flag_columns(self.header, sides).values(), *rejected_columns}
        inputs = {
            name: columns for name, columns in grouping.by_name.items() if flags.isdisjoint(columns)
        }
        if (context := self.roles.get("context")) is not None:
            inputs[self.header.names[context]] = (context,) * len(sides)
        self.check_input_count(len(inputs))
        self._report_unused_columns(grouping, used=flags.union(*inputs.values()))
        return [
            self._read_answer(row, inputs, rejected_columns, winner)
            for row, winner in zip(rows, winners, strict=True)
        ]

    def _choose_grouping(self, rows: list[Row]) -> tuple[OptionColumns, list[int | None]]:
        """The one grouping under which every row's winner can be read, and those winners."""
        readable = []
        errors = []
        for grouping in self._groupings:
            check_options(len(grouping.sides), "a row")
            try:
                readable.append((grouping, self._read_winners(grouping, rows)))
            except TableError as error:
                errors.append(error)
        if not readable:
            raise errors[0]
        if len(readable) > 1:
            choices = " or ".join(", ".join(grouping.sides) for grouping, _ in readable)
            raise TableError(f"The sides could be {choices}. End the headings in _1, _2 and so on.")
        return readable[0]

    def _read_winners(self, grouping: OptionColumns, rows: list[Row]) -> list[int | None]:
        role = next((role for role in WINNER_ROLES if role in self.roles), None)
        if role is None:
            flags = _winner_flag_columns(self.header, grouping.sides)
            if not flags:  # The sides are one of `RANKED_SIDES`.
                return [0] * len(rows)
            if len(flags) > 1:
                return [self._flagged_winner(row, flags) for row in rows]
            (flagged_side,) = flags
            role = FLAG_ROLES[flagged_side]
            self.roles[role] = flags[flagged_side]
        if role in FLAG_ROLES and len(grouping.sides) > 2:
            raise TableError(f"`{role}` needs two sides, not {', '.join(grouping.sides)}.")
        return read_winners(self.header, role, self.roles[role], grouping, rows)

    def _flagged_winner(self, row: Row, flags: dict[int, int]) -> int | None:
        cells = [self.header.cell(row, j) for j in flags.values()]
        if not any(cell.token for cell in cells):
            return None
        winners = [list(flags)[i] for i in flagged_indices(cells)]
        if len(winners) != 1:
            raise cells[0].error("a query needs exactly one chosen option")
        return winners[0]

    def _report_unused_columns(self, grouping: OptionColumns, used: set[int]) -> None:
        """Warn of each. Unpaired columns on different sides mean a misspelt heading: an error."""
        header = self.header
        unused = header.columns(excluding=[*used, *self.roles.values()])
        unpaired = [j for j in unused if j in grouping.unpaired]
        endings = {header.keys[j][-1] for j in unpaired}
        if len(endings) > 1:
            raise header.cell(header.row, unpaired[0]).error("the other option has no such column")
        for j in unused:
            name = header.names[j]
            warn(
                f"Column {name!r} belongs to neither option, and is not used. To use it, give "
                f"`--column context={name}` or `--column person={name}`."
            )

    def _read_answer(
        self,
        row: Row,
        inputs: dict[str, tuple[int, ...]],
        rejected_columns: tuple[int, ...],
        winner: int | None,
    ) -> RawAnswer:
        header = self.header
        options = [
            {name: header.cell(row, j) for name, j in zip(inputs, columns, strict=True)}
            for columns in zip(*inputs.values(), strict=True)
        ]
        rejected_cells = [header.cell(row, j) for j in rejected_columns]
        rejected = flagged_indices(rejected_cells)
        # A query of fewer options than the table has room for leaves the last sides empty.
        while len(options) > 2 and winner != len(options) - 1:
            if any(cell.token for cell in options[-1].values()):
                break
            options.pop()
        if winner is not None and winner in rejected:
            raise rejected_cells[winner].error("a rejected option cannot be the pick")
        accepted = [i for i in range(len(options)) if i not in rejected]
        is_answered = winner is not None or len(accepted) < 2
        ranks = [1 if i == winner else 2 for i in accepted]
        ranking = group_by_rank(accepted, ranks) if is_answered else None
        return self.make_answer(row, options, ranking, rejected)


def _rejected_columns(grouping: OptionColumns) -> tuple[int, ...]:
    """Each side's column of rejections, such as `rejected_a`, if there are any."""
    for name, columns in grouping.by_name.items():
        if column_key(name) == "rejected":
            return columns
    return ()


def _winner_flag_columns(header: Header, sides: tuple[str, ...]) -> dict[int, int]:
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
