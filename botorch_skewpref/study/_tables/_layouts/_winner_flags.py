"""The wide layouts in which each side has a column for its own result."""

from __future__ import annotations

from collections.abc import Collection, Mapping

from botorch_skewpref.study._tables._layouts._cells import FLAGS, HALF, Cell, Row, flagged_indices
from botorch_skewpref.study._tables._layouts._codes import FLAG_ROLES, decode_picks
from botorch_skewpref.study._tables._layouts._header import Header
from botorch_skewpref.study._tables._layouts._layout import Layout
from botorch_skewpref.study._tables._layouts._option_columns import OptionColumns, match_sides
from botorch_skewpref.study._tables._layouts._ranks import is_rank, parse_ranks
from botorch_skewpref.study._tables._layouts._wide import (
    TIED,
    Outcome,
    WideLayout,
    find_wide_roles,
    may_name_winner,
    winner_flag_columns,
)


class WinnerFlagsLayout(WideLayout):
    """Columns such as `a_wins` or `chosen_b` say yes for the winner."""

    @classmethod
    def from_header(cls, header: Header) -> Layout | None:
        if (roles := find_wide_roles(header)) is None:
            return None
        groupings = match_sides(header.headings(excluding=roles.values()))
        groupings = [g for g in groupings if winner_flag_columns(header, g.sides)]
        return cls(header, roles, groupings) if groupings else None

    def read_outcomes(self, grouping: OptionColumns, rows: list[Row]) -> list[list[Outcome]]:
        flags = winner_flag_columns(self.header, grouping.sides)
        if len(flags) > 1:
            by_row = ({side: self.header.cell(r, j) for side, j in flags.items()} for r in rows)
            return list(map(_flagged_outcomes, by_row))
        ((side, column),) = flags.items()
        role = FLAG_ROLES[side]
        self.roles[role] = column
        self.has_codes = True
        picks = decode_picks(self.header, {role: self.cells(rows, role)}, grouping, rows)
        return [[] if outcome is None else [outcome] for outcome in picks[role]]


class SideResultsLayout(WideLayout):
    """Columns such as `label_0` hold flags, or ones such as `rank_a` hold ranks."""

    @classmethod
    def from_header(cls, header: Header) -> Layout | None:
        if (roles := find_wide_roles(header)) is None:
            return None
        for grouping in match_sides(header.headings(excluding=roles.values())):
            has_both = len(grouping.by_name) > 1 and grouping.columns_called(["rank", "label"])
            if has_both and not may_name_winner(header, roles, grouping):
                return cls(header, roles, [grouping])
        return None

    def outcome_columns(self, grouping: OptionColumns) -> Collection[int]:
        return grouping.columns_called(["rank", "label"])

    def fits(self, rows: list[Row]) -> bool:
        (grouping,) = self.groupings
        cells = [self.header.cell(row, j) for row in rows for j in self.outcome_columns(grouping)]
        if grouping.columns_called(["rank"]):
            return 2 * sum(map(is_rank, cells)) > len(cells)
        return 2 * sum(cell.token in FLAGS | HALF for cell in cells) > len(cells)

    def read_outcomes(self, grouping: OptionColumns, rows: list[Row]) -> list[list[Outcome]]:
        read = _ranked_outcomes if grouping.columns_called(["rank"]) else _flagged_outcomes
        columns = dict(enumerate(self.outcome_columns(grouping)))
        return [read({i: self.header.cell(row, j) for i, j in columns.items()}) for row in rows]


def _flagged_outcomes(cells: Mapping[int, Cell]) -> list[Outcome]:
    """From the flag of each side, and perhaps of `TIED`."""
    tokens = [cell.token for cell in cells.values()]
    if not any(tokens):
        return []
    if HALF.issuperset(tokens):
        return [Outcome.won_by(TIED)]
    winners = [list(cells)[i] for i in flagged_indices(list(cells.values()))]
    if len(winners) != 1:
        raise cells[0].error("a query needs exactly one chosen option")
    return [Outcome.won_by(winners[0])]


def _ranked_outcomes(cells: Mapping[int, Cell]) -> list[Outcome]:
    """The ranks are moved below 0, so that sides without one come last."""
    ranked = {side: cell for side, cell in cells.items() if cell.token}
    if not ranked:
        return []
    ranks = parse_ranks(list(ranked.values()))
    return [
        Outcome({side: rank - max(ranks) - 1 for side, rank in zip(ranked, ranks, strict=True)})
    ]
