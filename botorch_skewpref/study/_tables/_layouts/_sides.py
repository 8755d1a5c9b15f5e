"""Finds the options' sides in the headings of a wide table, as in `price_a` and `price_b`."""

from __future__ import annotations

import re
from collections import Counter
from collections.abc import Iterable, Iterator, Mapping, Sequence
from typing import NamedTuple

from botorch_skewpref._utils import MAX_OPTIONS
from botorch_skewpref.study._tables._layouts._text import key, word

_COUNTED = tuple(map(str, range(1, MAX_OPTIONS + 1)))
# Sides whose order is known. A table has the first two of a family, and perhaps more.
KNOWN_SIDES = (
    tuple("abcdefghijklmnopqrstuvwxyz"),
    ("left", "right"),
    ("first", "second", "third", "fourth", "fifth"),
    _COUNTED,
)
# Sides that say who won.
RANKED_SIDES = (("winner", "loser"), ("chosen", "rejected"))
# What a column is called if its heading is only the side.
_BARE = "item"
_ANY_SIDE = (
    r"(?P<stem>.+)[\s_.:-]+(?P<side>[^\s_.:-]+)",
    r"(?P<side>[^\s_.:-]+)[\s_.:-]+(?P<stem>.+)",
)


class Sides(NamedTuple):
    """The options of a wide table.

    Attributes:
        names: Of the sides, in order.
        columns: For each thing that all sides have, its column on each.
        incomplete: Columns of a thing that only some sides have.
    """

    names: tuple[str, ...]
    columns: dict[str, tuple[int, ...]]
    incomplete: tuple[int, ...]

    @property
    def size(self) -> int:
        """How many columns these sides explain."""
        return len(self.names) * len(self.columns)


def known_sides(headings: Mapping[int, str], families: Iterable[Sequence[str]]) -> Sides | None:
    """The sides, of one of the families, that explain most of some headings by column."""
    found = []
    for family in families:
        by_side = {side: _of_side(headings, side) for side in family[:2]}
        shared = by_side[family[0]].keys() & by_side[family[1]].keys()
        for side in family[2:]:
            if not shared or not shared & (columns := _of_side(headings, side)).keys():
                break
            by_side[side] = columns
        found.append(_assemble(by_side))
    best = max(found, key=lambda sides: sides.size)
    return best if best.size else None


def named_sides(headings: Mapping[int, str]) -> Iterator[Sides]:
    """Sides of any names, taken as the headings' last words and then as their first."""
    for pattern in _ANY_SIDE:
        by_side: dict[str, dict[str, tuple[str, int]]] = {}
        for j, heading in headings.items():
            if match := re.fullmatch(pattern, heading):
                by_side.setdefault(word(match["side"]), {})[key(match["stem"])] = match["stem"], j
        stems = Counter(stem for columns in by_side.values() for stem in columns)
        if stems and (commonest := stems.most_common(1)[0])[1] > 1:
            yield _assemble(
                {s: columns for s, columns in by_side.items() if commonest[0] in columns}
            )


def _of_side(headings: Mapping[int, str], side: str) -> dict[str, tuple[str, int]]:
    """The things that have a column for `side`: their names and columns, by key."""
    gap = r"[\s_.:-]*" if side.isdigit() else r"[\s_.:-]+"
    patterns = (rf"(.+?){gap}{side}", rf"{side}[\s_.:-]+(.+)", rf"(.+?)\s*\({side}\)")
    found: dict[str, tuple[str, int]] = {}
    for j, heading in headings.items():
        matches = [re.fullmatch(pattern, heading, re.IGNORECASE) for pattern in patterns]
        if side.isalpha():  # As in `priceA`.
            matches.append(re.fullmatch(rf"(.*[a-z]){side.capitalize()}", heading))
        found |= {key(match[1]): (match[1], j) for match in matches if match}
        if word(heading) == side:
            found[_BARE] = _BARE, j
    return found


def _assemble(by_side: dict[str, dict[str, tuple[str, int]]]) -> Sides:
    first, *_ = sides = list(by_side.values())
    complete = [stem for stem in first if all(stem in side for side in sides)]
    columns = {first[stem][0]: tuple(side[stem][1] for side in sides) for stem in complete}
    used = {j for js in columns.values() for j in js}
    return Sides(
        tuple(by_side),
        columns,
        tuple(sorted({j for side in sides for _, j in side.values()} - used)),
    )
