"""The wide layout: a row for each query, with columns for each of its options."""

from __future__ import annotations

import re
from itertools import islice
from typing import cast

from botorch_skewpref._utils import check_answers, check_inputs, check_options
from botorch_skewpref.inference import group_by_rank
from botorch_skewpref.study._tables._layouts._cells import Row, TableError, warn
from botorch_skewpref.study._tables._layouts._header import Header
from botorch_skewpref.study._tables._layouts._layout import Layout, RawAnswer, flagged, roles_in
from botorch_skewpref.study._tables._layouts._sides import (
    KNOWN_SIDES,
    RANKED_SIDES,
    Sides,
    known_sides,
    named_sides,
)
from botorch_skewpref.study._tables._layouts._text import key
from botorch_skewpref.study._tables._layouts._winners import read_winners

_WINNER_ROLES = ("winner-side", "winner-item", "first-won", "second-won", "winner")
_PICKED = "selected|chosen|picked|preferred|wins|won|winner|better"


class Wide(Layout):
    """The winner is named in a column, is flagged, or is always on one side."""

    def __init__(self, header: Header, roles: dict[str, int], candidates: list[Sides]) -> None:
        self.header, self.roles, self._candidates = header, roles, candidates

    @classmethod
    def recognise(cls, header: Header) -> Layout | None:
        if "rank" in header.declared.values():  # An export, whatever its parameters are called.
            return None
        roles = roles_in(header, ("query", "person", "count", "context"))
        headings = {j: header.names[j] for j in header.others(roles.values())}
        told = [role for role in _WINNER_ROLES if role in header.reading.named]
        ranked = None if told else known_sides(headings, RANKED_SIDES)
        winner = dict(islice(roles_in(header, told or ["winner"]).items(), 1))
        if ranked and (
            not winner or any(set(js) & set(winner.values()) for js in ranked.columns.values())
        ):
            return cls(header, roles, [ranked])
        headings = {j: name for j, name in headings.items() if j not in winner.values()}
        known = known_sides(headings, KNOWN_SIDES)
        candidates = [known] if known else list(named_sides(headings))
        if not winner:
            candidates = [sides for sides in candidates if _pick_flags(header, sides)]
        return cls(header, roles | winner, candidates) if candidates else None

    def read(self, rows: list[Row]) -> list[RawAnswer]:
        check_answers(len(rows))
        sides, winners = self._sides_and_winners(rows)
        self.description = f"wide, a row for each query, with the sides {', '.join(sides.names)}"
        rejections = _named(sides, "rejected")
        flags = {*_pick_flags(self.header, sides).values(), *rejections}
        inputs = {stem: js for stem, js in sides.columns.items() if not flags.intersection(js)}
        if "context" in self.roles:
            inputs[self.header.names[self.roles["context"]]] = (self.roles["context"],) * len(
                sides.names
            )
        if not inputs:
            raise TableError(f"Line {self.header.row.line}: no column describes the options.")
        check_inputs(len(inputs))
        self._account_for_the_rest(sides, {*flags, *(j for js in inputs.values() for j in js)})
        return [
            self._showing(row, inputs, rejections, winner)
            for row, winner in zip(rows, winners, strict=True)
        ]

    def _sides_and_winners(self, rows: list[Row]) -> tuple[Sides, list[int | None]]:
        """Of the ways to split the headings, the one that the winners fit."""
        fits, errors = [], []
        for sides in self._candidates:
            check_options(len(sides.names), "a row")
            try:
                fits.append((sides, self._winners(sides, rows)))
            except TableError as error:
                errors.append(error)
        if len(fits) > 1:
            first, second = (", ".join(sides.names) for sides, _ in fits)
            raise TableError(
                f"The sides could be {first} or {second}. End the headings in _1, _2 and so on."
            )
        if not fits:
            raise errors[0]
        return fits[0]

    def _winners(self, sides: Sides, rows: list[Row]) -> list[int | None]:
        if role := next((role for role in _WINNER_ROLES if role in self.roles), None):
            if role.endswith("-won") and len(sides.names) > 2:
                raise TableError(f"`{role}` needs two sides, not {', '.join(sides.names)}.")
            return read_winners(self.header, role, self.roles[role], sides, rows)
        if not (flags := _pick_flags(self.header, sides)):
            return [0] * len(rows)
        if len(flags) == 1:
            ((side, j),) = flags.items()
            role = ("first-won", "second-won")[side]
            self.roles[role] = j
            return read_winners(self.header, role, j, sides, rows)
        return [self._flagged_side(row, flags) for row in rows]

    def _flagged_side(self, row: Row, flags: dict[int, int]) -> int | None:
        cells = [self.header.cell(row, j) for j in flags.values()]
        if not any(cell.word for cell in cells):
            return None
        if len(picks := flagged(cells)) != 1:
            raise cells[0].error("a query needs exactly one chosen option")
        return list(flags)[picks[0]]

    def _account_for_the_rest(self, sides: Sides, used: set[int]) -> None:
        """One column that looks sided may be a stray. More are a heading that is misspelt."""
        rest = self.header.others([*used, *self.roles.values()])
        unpaired = [j for j in rest if j in sides.incomplete]
        if len(unpaired) > 1 and len({self.header.keys[j][-1] for j in unpaired}) > 1:
            raise self.header.cell(self.header.row, unpaired[0]).error(
                "the other option has no such column"
            )
        for name in (self.header.names[j] for j in rest):
            warn(
                f"Column {name!r} belongs to neither option, and is not used. To use it, give "
                f"`--column context={name}` or `--column person={name}`."
            )

    def _showing(
        self,
        row: Row,
        inputs: dict[str, tuple[int, ...]],
        rejections: tuple[int, ...],
        winner: int | None,
    ) -> RawAnswer:
        header = self.header
        options = [
            dict(zip(inputs, (header.cell(row, j) for j in js), strict=True))
            for js in zip(*inputs.values(), strict=True)
        ]
        rejected = flagged([header.cell(row, j) for j in rejections])
        # A query of fewer options than the table has room for leaves the last sides empty.
        while (
            len(options) > 2
            and winner != len(options) - 1
            and not any(c.word for c in options[-1].values())
        ):
            options.pop()
        if winner in rejected:
            raise header.cell(row, rejections[cast(int, winner)]).error(
                "a rejected option cannot be the pick"
            )
        left = [i for i in range(len(options)) if i not in rejected]
        answered = winner is not None or len(left) < 2
        ranking = group_by_rank(left, [i != winner for i in left]) if answered else None
        return RawAnswer(
            options,
            ranking,
            rejected,
            header.person(row, self.roles.get("person")),
            self._repeats(row),
        )


def _named(sides: Sides, pattern: str) -> tuple[int, ...]:
    """Each side's column of the thing whose name matches, if there is one."""
    return next((js for stem, js in sides.columns.items() if re.fullmatch(pattern, key(stem))), ())


def _pick_flags(header: Header, sides: Sides) -> dict[int, int]:
    """By side, a column that says whether it won: one for each side, or one of a pair's two.

    A column that flags ties comes under -1.
    """
    flags = {}
    for j in header.others([]):
        for i, side in (*enumerate(sides.names), (-1, "tie")):
            name = re.escape(side)
            if re.fullmatch(
                rf"(is_)?({name}_(is_)?({_PICKED})|({_PICKED})(_model)?_?{name})", header.keys[j]
            ):
                flags[i] = j
    flagged_sides = len(flags.keys() - {-1})
    return (
        flags
        if flagged_sides == len(sides.names)
        or (flagged_sides, len(flags), len(sides.names)) == (1, 1, 2)
        else {}
    )
