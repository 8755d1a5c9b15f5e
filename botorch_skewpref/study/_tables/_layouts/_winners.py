"""The ways in which a wide table says who won. Where two fit and differ, the user must say."""

from __future__ import annotations

import re
from collections.abc import Callable
from functools import partial

from botorch_skewpref.study._tables._layouts._cells import NO, TIE, YES, Cell, Row, TableError
from botorch_skewpref.study._tables._layouts._header import Header
from botorch_skewpref.study._tables._layouts._sides import KNOWN_SIDES, Sides
from botorch_skewpref.study._tables._layouts._text import key

# Things whose values name an option, even if they are numbers.
_NAMING = {"item", "name", "id", "model", "option", "product", "player", "stimulus", "image"}
_TIED = -1
# A reader gives the index of the side that a row's cell names, `_TIED`, or `None` if it names none.
Reader = Callable[[Cell, Row], int | None]


def read_winners(
    header: Header, role: str, j: int, sides: Sides, rows: list[Row]
) -> list[int | None]:
    """Each row's winning side by column `j`: -1 for a tie, and `None` if it is empty."""
    cells = [header.cell(row, j) for row in rows]
    readings, furthest = {}, 0
    for name, reader in _readers(header, role, sides, cells).items():
        winners: list[int | None] = []
        for cell, row in zip(cells, rows, strict=True):
            winner = reader(cell, row) if cell.word else None
            if winner is None and _is_tie(cell):
                winner = _TIED
            if winner is None and cell.word:
                break
            winners.append(winner)
        furthest = max(furthest, len(winners))
        if len(winners) == len(rows):
            readings[name] = winners
    if not readings:
        raise _misfit(cells[furthest], sides)
    (name, winners), *others = readings.items()
    for other_name, other in others:
        if differing := next(
            (c for c, a, b in zip(cells, winners, other, strict=True) if a != b), None
        ):
            raise differing.error(
                f"{differing.value!r} could be {name} or {other_name}. Give `--column "
                f"winner-side={differing.column}` or `--column winner-item={differing.column}`"
            )
    return winners


def _readers(header: Header, role: str, sides: Sides, cells: list[Cell]) -> dict[str, Reader]:
    if role in ("first-won", "second-won"):
        yes = int(role == "second-won")
        meanings = dict.fromkeys(YES, yes) | dict.fromkeys(NO, 1 - yes)
        return {"a flag": lambda cell, row: meanings.get(cell.word)}
    readers: dict[str, Reader] = {}
    if role != "winner-item":
        readers["a side"] = _by_side(header, sides, cells)
    # A number such as 1 is a side, and not a price that happens to be 1.
    in_words = not all(cell.word.isdigit() or not cell.word or _is_tie(cell) for cell in cells)
    for stem, columns in sides.columns.items():
        if role == "winner-item" or (role == "winner" and (in_words or key(stem) in _NAMING)):
            readers[f"an item of {stem!r}"] = partial(_by_item, header, columns)
    return readers


def _by_side(header: Header, sides: Sides, cells: list[Cell]) -> Reader:
    count = len(sides.names)
    meanings: dict[str, int] = {}
    if any(sides.names == family[:count] for family in KNOWN_SIDES):
        # A column of nothing but 1 might count from 0.
        counts_from_one = sides.names[0] == "1" or any(cell.word == str(count) for cell in cells)
        for family in KNOWN_SIDES if counts_from_one else KNOWN_SIDES[:-1]:
            if len(family) >= count:
                meanings |= {name: i for i, name in enumerate(family[:count])}
    own = {name: i for i, name in enumerate(sides.names)}
    meanings |= own | {
        key(header.names[j]): i for js in sides.columns.values() for i, j in enumerate(js)
    }
    # As in `choice1` or `Option B`.
    prefixed = re.compile(r"(?:choice|option|alt|alternative|side|item|model)[_.:]?(.+)")

    def read(cell: Cell, row: Row) -> int | None:
        if (text := key(cell.word)) in meanings:
            return meanings[text]
        return own.get(match[1]) if (match := prefixed.fullmatch(text)) else None

    return read


def _by_item(header: Header, columns: tuple[int, ...], cell: Cell, row: Row) -> int | None:
    matches = [
        i
        for i, j in enumerate(columns)
        if header.cell(row, j).word.rstrip(".") == cell.word.rstrip(".")
    ]
    return matches[0] if len(matches) == 1 else None


def _is_tie(cell: Cell) -> bool:
    return cell.word in TIE or cell.word.startswith("tie (")


def _misfit(cell: Cell, sides: Sides) -> TableError:
    fault = f"{cell.value!r} is not {', '.join(sides.names)}, the name of just one option, or tie"
    if cell.word in YES | NO and len(sides.names) == 2:
        fault += (
            f". If 1 means that {sides.names[0]} won, give `--column first-won={cell.column}`; "
            f"if {sides.names[1]}, `--column second-won={cell.column}`"
        )
    return cell.error(fault)
