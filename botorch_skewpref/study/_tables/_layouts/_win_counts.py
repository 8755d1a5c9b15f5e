"""The wide layout that counts each side's wins."""

from __future__ import annotations

from collections.abc import Collection

from botorch_skewpref.study._tables._layouts._cells import Row
from botorch_skewpref.study._tables._layouts._header import Header
from botorch_skewpref.study._tables._layouts._layout import Layout
from botorch_skewpref.study._tables._layouts._numbers import is_whole, parse_count
from botorch_skewpref.study._tables._layouts._option_columns import OptionColumns, match_sides
from botorch_skewpref.study._tables._layouts._wide import (
    TIED,
    Outcome,
    WideLayout,
    find_wide_roles,
    may_name_winner,
)

_WINS = ("wins", "win", "won", "votes")
_TIES = ("ties", "draws")


class WinCountsLayout(WideLayout):
    """Columns such as `wins_a`, `wins_b` and `ties` say how often each outcome occurred."""

    row_meaning = "a row for each set of options, with counts of wins"

    @classmethod
    def from_header(cls, header: Header) -> Layout | None:
        if (roles := find_wide_roles(header)) is None:
            return None
        for j in header.columns(excluding=roles.values()):
            if header.keys[j] in _TIES:
                roles.setdefault("tie", j)
        for grouping in match_sides(header.headings(excluding=roles.values())):
            if grouping.columns_called(_WINS) and not may_name_winner(header, roles, grouping):
                return cls(header, roles, [grouping])
        return None

    def outcome_columns(self, grouping: OptionColumns) -> Collection[int]:
        return grouping.columns_called(_WINS)

    def fits(self, rows: list[Row]) -> bool:
        """With no count above 1, the columns may be flags, of which one in a row is on."""
        if "tie" in self.roles and self.header.keys[self.roles["tie"]] in _TIES:
            return True
        cells = (self.header.cell(row, j) for row in rows for j in self._count_columns().values())
        return any(is_whole(cell) and cell.token not in ("0", "1") for cell in cells)

    def drop_roles_of_other_types(self, rows: list[Row]) -> None:
        ties = {role: j for role, j in self.roles.items() if role == "tie"}
        super().drop_roles_of_other_types(rows)
        self.roles |= ties  # They are counts here, and not flags.

    def is_flagged_as_tie(self, rows: list[Row]) -> bool:
        return False

    def read_outcomes(self, grouping: OptionColumns, rows: list[Row]) -> list[list[Outcome]]:
        columns = self._count_columns()
        outcomes = []
        for row in rows:
            cells = {side: self.header.cell(row, j) for side, j in columns.items()}
            counts = {side: parse_count(cell) for side, cell in cells.items() if cell.token}
            outcomes.append([Outcome.won_by(side, n) for side, n in counts.items() if n])
        return outcomes

    def _count_columns(self) -> dict[int, int]:
        """By the index of a side, or `TIED`."""
        columns = dict(enumerate(self.outcome_columns(self.groupings[0])))
        return columns | ({TIED: self.roles["tie"]} if "tie" in self.roles else {})
