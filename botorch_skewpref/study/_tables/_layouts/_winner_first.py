"""The wide layout whose sides are the winner and the loser."""

from __future__ import annotations

from botorch_skewpref.study._tables._layouts._cells import FLAGS, Row, TableError, hint
from botorch_skewpref.study._tables._layouts._codes import WINNER_ROLES, side_names
from botorch_skewpref.study._tables._layouts._header import Header
from botorch_skewpref.study._tables._layouts._layout import ITEM, Layout
from botorch_skewpref.study._tables._layouts._numbers import is_number, is_whole
from botorch_skewpref.study._tables._layouts._option_columns import (
    KNOWN_SIDES,
    OptionColumns,
    match_known_sides,
    match_sides,
)
from botorch_skewpref.study._tables._layouts._text import column_key
from botorch_skewpref.study._tables._layouts._wide import Outcome, WideLayout, find_wide_roles

_SIDES = (("winner", "loser"), ("chosen", "rejected"))
_MAY_BE_TOTALS = (("won", "lost"), ("best", "worst"))
# If the table has other sides too, these headings may hold their counts or picks instead.
_LESS_CERTAIN_SIDES = (
    *((word, f"not_{word}") for word in ("chosen", "selected", "preferred", "picked")),
    ("chosen", "unchosen"),
    ("selected", "unselected"),
    ("selected", "rejected"),
    ("preferred", "rejected"),
    ("winning", "losing"),
    ("better", "worse"),
    *_MAY_BE_TOTALS,
)


class WinnerFirstLayout(WideLayout):
    """The headings say which option won, as in `winner,loser` or `price_chosen,price_rejected`."""

    @classmethod
    def from_header(cls, header: Header) -> Layout | None:
        if (roles := find_wide_roles(header)) is None or "score" in roles:
            return None
        headings = header.headings(excluding=roles.values())
        if any(role in header.options.given_roles for role in (*WINNER_ROLES, "loser", "worst")):
            return cls._from_given_roles(header, roles)
        grouping = match_known_sides(headings, _SIDES)
        if grouping is None:
            grouping = match_known_sides(headings, _LESS_CERTAIN_SIDES)
            if grouping is None or (ITEM in grouping.by_name and _other_sides(headings, grouping)):
                return None
        # In `winner,loser`, the first heading is a side and not a role.
        winner = header.find_role("winner")
        if winner is not None and winner not in grouping.columns:
            return None
        return cls(header, roles, [grouping])

    @classmethod
    def _from_given_roles(cls, header: Header, roles: dict[str, int]) -> Layout | None:
        """The columns of the winner and of the loser hold the items, if no others do."""
        pair = header.find_first_role(("winner", "best"))
        pair |= header.find_first_role(("loser", "worst"))
        if len(pair) < 2:
            return None
        roles |= pair
        rest = header.headings(excluding=roles.values())
        are_both_given = pair.keys() <= header.options.given_roles.keys()
        if match_known_sides(rest, KNOWN_SIDES) if are_both_given else match_sides(rest):
            return None
        return cls(header, roles, [OptionColumns(tuple(pair), {ITEM: tuple(pair.values())}, ())])

    def fits(self, rows: list[Row]) -> bool:
        """In `tea_a,tea_b,winner,loser`, the last two may name sides, and not items."""
        (grouping,) = self.groupings
        other = _other_sides(self.header.headings(excluding=self.roles.values()), grouping)
        if other is None or ITEM not in grouping.by_name:
            return True
        winner, _ = grouping.by_name[ITEM]
        names = side_names(self.header, other)
        keys = [column_key(self.header.cell(row, winner).token) for row in rows]
        return 2 * sum(key in names for key in keys) < len(rows)

    def find_won_tie(self, rows: list[Row]) -> Row | None:
        """Never a conflict here: even in a tie, one option has to be in the winner's column."""
        return None

    def read_outcomes(self, grouping: OptionColumns, rows: list[Row]) -> list[list[Outcome]]:
        if ITEM in grouping.by_name:
            self._refuse_flags_or_totals(grouping, rows)
        return [[Outcome.won_by(0)]] * len(rows)

    def _refuse_flags_or_totals(self, grouping: OptionColumns, rows: list[Row]) -> None:
        """Under `best,worst`, numbers may be about the item that another column names."""
        header = self.header
        others = header.columns(excluding=[*grouping.columns, *self.roles.values()])
        if not others or not rows:
            return
        winner, loser = (header.names[j] for j in grouping.by_name[ITEM])
        cells = [header.cell(row, j) for row in rows for j in grouping.by_name[ITEM]]
        tokens = {cell.token for cell in cells}
        if tokens <= FLAGS and not tokens.isdisjoint(("0", "", "no", "false")):
            raise TableError(
                f"The columns {winner!r} and {loser!r} hold flags, and not items. If a row is one "
                "option, name the column that groups the rows with `--column query=NAME`."
            )
        if grouping.sides not in _MAY_BE_TOTALS or not all(map(is_whole, cells)):
            return
        if self.is_given("loser") or self.is_given("worst"):
            return
        for j in others:
            names = [header.cell(row, j) for row in rows]
            if len({name.token for name in names}) == len(rows) and not any(map(is_number, names)):
                raise TableError(
                    f"The columns {winner!r} and {loser!r} may be totals for each "
                    f"{header.names[j]!r}, which do not say who met whom. If they number the "
                    f"items, give {hint('column', f'winner={winner}', f'loser={loser}')}."
                )


def _other_sides(headings: dict[int, str], grouping: OptionColumns) -> OptionColumns | None:
    rest = {j: heading for j, heading in headings.items() if j not in grouping.columns}
    return match_known_sides(rest, KNOWN_SIDES)
