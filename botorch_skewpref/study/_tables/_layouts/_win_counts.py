"""The wide layout that counts each side's wins."""

from __future__ import annotations

from collections.abc import Collection

from botorch_skewpref.study._tables._layouts._cells import Row, TableError, hint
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
# Beside counts of wins these headings count ties, but they do not identify this layout.
_PERHAPS_TIES = ("equal", "same", "no_preference")


class WinCountsLayout(WideLayout):
    """Columns such as `wins_a`, `wins_b` and `ties` say how often each outcome occurred."""

    row_meaning = "a row for each set of options, with counts of wins"
    doubtful_counts = ()

    @classmethod
    def from_header(cls, header: Header) -> Layout | None:
        if (roles := find_wide_roles(header)) is None:
            return None
        for j in header.columns(excluding=roles.values()):
            if header.keys[j] in (*_TIES, *_PERHAPS_TIES):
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
        header = self.header
        wins = self.outcome_columns(self.groupings[0])
        # Beside flags, a `draw` above 1 may be the number of a round.
        columns = wins if self.has_doubtful_ties else self._count_columns().values()
        cells = (header.cell(row, j) for row in rows for j in columns)
        if any(is_whole(cell) and cell.token not in ("0", "1") for cell in cells):
            return True
        # In `a_wins` the word is a verb, and two flags in a row are a fault.
        are_plural = all(header.keys[j].startswith("wins") for j in wins)
        if not are_plural and "tie" not in self.roles:
            return False
        by_row = [[header.cell(row, j).token for j in wins] for row in rows]
        are_numbers = all(token in ("0", "1", "") for tokens in by_row for token in tokens)
        return are_numbers and any(any(tokens) and tokens.count("1") != 1 for tokens in by_row)

    def drop_roles_of_other_types(self, rows: list[Row]) -> None:
        ties = {"tie": self.roles.pop("tie")} if "tie" in self.roles else {}
        super().drop_roles_of_other_types(rows)
        self.roles |= ties  # They are counts here, and not flags.
        if "count" in self.roles and not self.is_given("count"):
            self._check_totals(rows)
            self.roles["total"] = self.roles.pop("count")

    def _check_totals(self, rows: list[Row]) -> None:
        """Beside counts of wins, a count is their sum, unless the user says that it repeats."""
        outcomes = self.read_outcomes(self.groupings[0], rows)
        for cell, found in zip(self.cells(rows, "count"), outcomes, strict=True):
            total = sum(outcome.repeats for outcome in found)
            if is_whole(cell) and parse_count(cell) != total:
                raise TableError(
                    f"Line {cell.line}: {cell.column!r} is {cell.text}, but the wins and ties add "
                    f"up to {total}. Give {hint('ignore', cell.column)}, or "
                    f"{hint('column', f'count={cell.column}')} to multiply them by it."
                )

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
