"""Groups a wide table's columns by option.

A heading such as `price_a` joins a parameter's name, `price`, to an option's *side*, `a`.
"""

from __future__ import annotations

import re
from collections import Counter
from collections.abc import Iterable, Iterator, Mapping, Sequence
from typing import NamedTuple

from botorch_skewpref._utils import MAX_OPTIONS
from botorch_skewpref.study._tables._layouts._layout import ITEM
from botorch_skewpref.study._tables._layouts._text import column_key, normalise

SIDES_FROM_ONE = tuple(map(str, range(1, MAX_OPTIONS + 1)))
SIDES_FROM_ZERO = tuple(map(str, range(MAX_OPTIONS)))
# Families of sides whose order is known. A table has the first two of one, and perhaps more.
KNOWN_SIDES = (
    tuple("abcdefghijklmnopqrstuvwxyz"),
    ("left", "right"),
    ("first", "second", "third", "fourth", "fifth"),
    SIDES_FROM_ONE,
    SIDES_FROM_ZERO,
)
# Parameters whose values name an option, even if they are numbers.
_ITEM_NAME = re.compile(
    r"(.+[_.])?id|(item|name|model|option|product|player|team|stimulus|image|candidate|script"
    r"|essay|object|alternative)s?([_.]?(id|no|number))?"
)
_SIDE_LAST = r"(?P<name>.+)[\s_.:-]+(?P<side>[^\s_.:-]+)"
_SIDE_FIRST = r"(?P<side>[^\s_.:-]+)[\s_.:-]+(?P<name>.+)"


class OptionColumns(NamedTuple):
    """The columns that describe each option of a wide table.

    Attributes:
        sides: One for each option, in order.
        by_name: For each name that all sides have, its column on each side.
        unpaired: The columns of names that only some sides have.
    """

    sides: tuple[str, ...]
    by_name: dict[str, tuple[int, ...]]
    unpaired: tuple[int, ...]

    @property
    def size(self) -> int:
        """How many columns are in `by_name`."""
        return len(self.sides) * len(self.by_name)

    @property
    def columns(self) -> set[int]:
        """All those in `by_name`."""
        return set().union(*self.by_name.values())

    def columns_called(self, keys: Iterable[str]) -> tuple[int, ...]:
        """Each side's column of the first of these names that there is, if any."""
        by_key = {column_key(name): columns for name, columns in self.by_name.items()}
        return next((by_key[key] for key in keys if key in by_key), ())


class _NamedColumn(NamedTuple):
    name: str
    column: int


# One side's columns, by the `column_key` of their names.
_SideColumns = dict[str, _NamedColumn]


def names_items(name: str) -> bool:
    """Whether a parameter's name says that its values identify options, and measure nothing."""
    return _ITEM_NAME.fullmatch(column_key(name)) is not None


def match_sides(headings: Mapping[int, str]) -> list[OptionColumns]:
    """The grouping by a known family of sides if there is one, or else those by any words."""
    known = match_known_sides(headings, KNOWN_SIDES)
    return [known] if known else list(_match_any_sides(headings))


def match_known_sides(
    headings: Mapping[int, str], families: Iterable[Sequence[str]]
) -> OptionColumns | None:
    """Group headings, given by column, by the family of sides that covers most of them."""
    matches = []
    for first, second, *further in families:
        by_side = {side: _columns_of_side(headings, side) for side in (first, second)}
        shared = by_side[first].keys() & by_side[second].keys()
        for side in further if shared else ():
            columns = _columns_of_side(headings, side)
            if shared.isdisjoint(columns):
                break
            by_side[side] = columns
        matches.append(_pair_up(by_side))
    best = max(matches, key=lambda match: match.size)
    return best if best.size else None


def _match_any_sides(headings: Mapping[int, str]) -> Iterator[OptionColumns]:
    """Group headings by their last word, and then by their first, whatever those are."""
    for pattern in (_SIDE_LAST, _SIDE_FIRST):
        by_side: dict[str, _SideColumns] = {}
        for j, heading in headings.items():
            if match := re.fullmatch(pattern, heading):
                columns = by_side.setdefault(normalise(match["side"]), {})
                columns[column_key(match["name"])] = _NamedColumn(match["name"], j)
        counts = Counter(key for columns in by_side.values() for key in columns)
        for commonest, count in counts.most_common(1):
            if count > 1:
                yield _pair_up(
                    {s: columns for s, columns in by_side.items() if commonest in columns}
                )


def _columns_of_side(headings: Mapping[int, str], side: str) -> _SideColumns:
    separator = r"[\s_.:-]*" if side.isdigit() else r"[\s_.:-]+"
    side = side.replace("_", r"[\s_.:-]*")  # As in `not chosen` and `notChosen`.
    patterns = [
        rf"(?i)(?P<name>.+?){separator}{side}",  # price_a, price1
        rf"(?i){side}[\s_.:-]+(?P<name>.+)",  # a_price
        rf"(?i)(?P<name>.+?)\s*\({side}\)",  # price (a)
    ]
    if side.isalpha():
        patterns.append(rf"(?P<name>.*[a-z]){side.capitalize()}")  # priceA
    columns: _SideColumns = {}
    for j, heading in headings.items():
        for pattern in patterns:
            if match := re.fullmatch(pattern, heading):
                columns[column_key(match["name"])] = _NamedColumn(match["name"], j)
        if re.fullmatch(side, normalise(heading)):
            columns[ITEM] = _NamedColumn(ITEM, j)
    return columns


def _pair_up(by_side: dict[str, _SideColumns]) -> OptionColumns:
    """Join the columns that have the same name on every side, spelt as on the first."""
    sides = list(by_side.values())
    by_name = {
        first.name: tuple(side[key].column for side in sides)
        for key, first in sides[0].items()
        if all(key in side for side in sides)
    }
    all_columns = {named.column for side in sides for named in side.values()}
    unpaired = all_columns.difference(*by_name.values())
    return OptionColumns(tuple(by_side), by_name, tuple(sorted(unpaired)))
