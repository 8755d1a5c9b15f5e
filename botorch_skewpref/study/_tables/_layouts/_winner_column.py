"""The wide layout in which columns name the winner, or the best and the worst."""

from __future__ import annotations

from botorch_skewpref.study._tables._layouts._cells import MISSING, Cell, Row, TableError
from botorch_skewpref.study._tables._layouts._codes import WINNER_ROLES, decode_picks
from botorch_skewpref.study._tables._layouts._header import Header
from botorch_skewpref.study._tables._layouts._layout import Layout, RawAnswer
from botorch_skewpref.study._tables._layouts._numbers import parse_sign
from botorch_skewpref.study._tables._layouts._option_columns import OptionColumns, match_sides
from botorch_skewpref.study._tables._layouts._text import normalise
from botorch_skewpref.study._tables._layouts._wide import TIED, Outcome, WideLayout, find_wide_roles

_WORST_ROLES = ("worst", "loser")


class WinnerColumnLayout(WideLayout):
    """A cell names a side or an item as the best, or as the worst; or a score's sign does."""

    has_codes = True

    @classmethod
    def from_header(cls, header: Header) -> Layout | None:
        if (roles := find_wide_roles(header)) is None:
            return None
        picks = header.find_first_role(WINNER_ROLES) | header.find_first_role(_WORST_ROLES)
        if not picks and "score" not in roles:
            return None
        roles |= picks
        groupings = match_sides(header.headings(excluding=roles.values()))
        return cls(header, roles, groupings) if groupings else None

    def read(self, rows: list[Row]) -> list[RawAnswer]:
        """In a set of items for best and worst, a mark such as `NA` fills an unused place."""
        grouping = self.groupings[0]
        is_set_of_items = len(grouping.by_name) == 1 and len(grouping.sides) > 2
        if is_set_of_items and not self.roles.keys().isdisjoint(("best", "worst")):
            rows = [_without_marks(row, grouping.columns) for row in rows]
        return super().read(rows)

    def read_outcomes(self, grouping: OptionColumns, rows: list[Row]) -> list[list[Outcome]]:
        roles = [role for role in (*WINNER_ROLES, *_WORST_ROLES) if role in self.roles]
        columns = {role: self.cells(rows, role) for role in roles}
        try:
            picks = decode_picks(self.header, columns, grouping, rows) if roles else {}
        except TableError as error:
            last = roles[-1]
            is_extra = len(roles) > 1 and "best" not in roles and not self.is_given(last)
            if not is_extra or (cell := error._cell) is None or cell not in columns[last]:
                raise
            self.drop_role(last, cell.error(f"{cell.text!r} is not clearly one of the options"))
            return self.read_outcomes(grouping, rows)
        best = next((picks[role] for role in WINNER_ROLES if role in picks), [None] * len(rows))
        if "score" in self.roles:
            if len(grouping.sides) > 2:
                raise TableError(f"`score` needs two sides, not {', '.join(grouping.sides)}.")
            best = list(map(_with_score, best, self.cells(rows, "score")))
        for role in set(_WORST_ROLES).intersection(picks):
            best = list(map(_with_worst, best, picks[role], columns[role]))
        for cells, outcomes in zip(columns.values(), picks.values(), strict=True):
            self._warn_of_none(cells, outcomes)
        return [[] if outcome is None else [outcome] for outcome in best]

    def _warn_of_none(self, cells: list[Cell], outcomes: list[Outcome | None]) -> None:
        """Programs write these for a missed answer, but people may mean more by them."""
        for cell, outcome in zip(cells, outcomes, strict=True):
            is_coded = cell.token in self.header.options.codes
            if outcome is None and cell.token in ("none", "-", "?") and not is_coded:
                self.warnings.append(
                    f"Column {cell.column!r}: {cell.text!r} is read as no answer. If it is a tie "
                    "or rejects all the options, give `--value CODE=tie` or `--value CODE=none`."
                )
                return


def _without_marks(row: Row, columns: set[int]) -> Row:
    cells = ["" if j in columns and normalise(v) in MISSING else v for j, v in enumerate(row.cells)]
    return Row(row.line, cells)


def _with_score(named: Outcome | None, cell: Cell) -> Outcome | None:
    """The outcome that a signed score gives, which must be that of any winner's column."""
    if cell.is_missing:
        return named
    outcome = Outcome.won_by({-1: 0, 0: TIED, 1: 1}[parse_sign(cell)])
    if named not in (None, outcome):
        raise cell.error(
            f"{cell.text} disagrees with the winner. A score below 0 says that the first side won"
        )
    return outcome


def _with_worst(best: Outcome | None, worst: Outcome | None, cell: Cell) -> Outcome | None:
    """Put last the side that was picked as the worst."""
    if worst is None or worst == best == worst._replace(ranks={}):
        return best
    if best is None:
        return worst._replace(ranks=dict.fromkeys(worst.ranks, 1))
    if not best.ranks or not worst.ranks or best.ranks == worst.ranks:
        raise cell.error(f"{cell.text!r} contradicts the pick of the best")
    return Outcome({**best.ranks, **dict.fromkeys(worst.ranks, 1)})
