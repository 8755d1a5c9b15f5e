"""Decodes the winner's column of a wide table, and refuses one that has two meanings."""

from __future__ import annotations

import re
from collections.abc import Callable
from functools import partial

from botorch_skewpref.study._tables._layouts._cells import NO, TIE, YES, Cell, Row, TableError
from botorch_skewpref.study._tables._layouts._header import Header
from botorch_skewpref.study._tables._layouts._option_columns import (
    KNOWN_SIDES,
    NUMBERED_SIDES,
    OptionColumns,
)
from botorch_skewpref.study._tables._layouts._text import column_key

# The roles of a winner's column, in order of priority. `_decoders` says what each one's cells mean.
WINNER_ROLES = ("winner-side", "winner-item", "first-won", "second-won", "winner")
# The role of a column of flags, by the index of the option that wins on yes.
FLAG_ROLES = ("first-won", "second-won")
TIED = -1
# Parameters whose values name an option, even if they are numbers.
_ITEM_NAMES = {"item", "name", "id", "model", "option", "product", "player", "stimulus", "image"}
# As in `choice1` or `Option B`.
_PREFIXED_SIDE = re.compile(r"(?:choice|option|alt|alternative|side|item|model)[_.:]?(?P<side>.+)")

# Gives the index of the option that a row's cell names, or `None` if it names none.
_Decoder = Callable[[Cell, Row], int | None]


def read_winners(
    header: Header, role: str, column: int, option_columns: OptionColumns, rows: list[Row]
) -> list[int | None]:
    """The index of each row's winner, `TIED`, or `None` if its cell is empty."""
    cells = [header.cell(row, column) for row in rows]
    attempts = {
        meaning: _decode_until_failure(decoder, cells, rows)
        for meaning, decoder in _decoders(header, role, option_columns, cells).items()
    }
    complete = {meaning: found for meaning, found in attempts.items() if len(found) == len(rows)}
    if not complete:
        furthest = max(map(len, attempts.values()), default=0)
        raise _unknown_winner(cells[furthest], option_columns.sides)
    (meaning, winners), *alternatives = complete.items()
    for other_meaning, other_winners in alternatives:
        for cell, winner, other in zip(cells, winners, other_winners, strict=True):
            if winner != other:
                raise cell.error(
                    f"{cell.value!r} could be {meaning} or {other_meaning}. Give `--column "
                    f"winner-side={cell.column}` or `--column winner-item={cell.column}`"
                )
    return winners


def _decode_until_failure(decode: _Decoder, cells: list[Cell], rows: list[Row]) -> list[int | None]:
    winners: list[int | None] = []
    for cell, row in zip(cells, rows, strict=True):
        if not cell.token:
            winners.append(None)
        elif (winner := decode(cell, row)) is not None:
            winners.append(winner)
        elif _is_tie(cell):
            winners.append(TIED)
        else:
            break
    return winners


def _decoders(
    header: Header, role: str, option_columns: OptionColumns, cells: list[Cell]
) -> dict[str, _Decoder]:
    """The decoders to try on a column of this role, by what they take a cell to mean."""
    if role in FLAG_ROLES:
        on_yes = FLAG_ROLES.index(role)
        winners = dict.fromkeys(YES, on_yes) | dict.fromkeys(NO, 1 - on_yes)
        return {"a flag": lambda cell, row: winners.get(cell.token)}
    decoders: dict[str, _Decoder] = {}
    if role != "winner-item":
        decoders["a side"] = _side_decoder(header, option_columns, cells)
    # A number such as 1 is a side, and not a price that happens to be 1.
    has_words = any(cell.token and not cell.token.isdigit() and not _is_tie(cell) for cell in cells)
    for name, columns in option_columns.by_name.items():
        may_be_items = has_words or column_key(name) in _ITEM_NAMES
        if role == "winner-item" or (role == "winner" and may_be_items):
            decoders[f"an item of {name!r}"] = partial(_decode_item, header, columns)
    return decoders


def _side_decoder(header: Header, option_columns: OptionColumns, cells: list[Cell]) -> _Decoder:
    """Takes a cell for a side, for that side in another known family, or for a heading."""
    sides = option_columns.sides
    count = len(sides)
    winners: dict[str, int] = {}
    if any(sides == family[:count] for family in KNOWN_SIDES):
        # A column of nothing but 1 might count from 0.
        counts_from_one = sides[0] == "1" or any(cell.token == str(count) for cell in cells)
        for family in KNOWN_SIDES:
            if len(family) >= count and (counts_from_one or family != NUMBERED_SIDES):
                winners |= {side: i for i, side in enumerate(family[:count])}
    own_sides = {side: i for i, side in enumerate(sides)}
    winners |= own_sides
    for columns in option_columns.by_name.values():
        winners |= {header.keys[j]: i for i, j in enumerate(columns)}

    def decode(cell: Cell, row: Row) -> int | None:
        key = column_key(cell.token)
        if key in winners:
            return winners[key]
        match = _PREFIXED_SIDE.fullmatch(key)
        return own_sides.get(match["side"]) if match else None

    return decode


def _decode_item(header: Header, columns: tuple[int, ...], cell: Cell, row: Row) -> int | None:
    """Takes a cell for the value that just one option has in `columns`."""
    items = [header.cell(row, j).token.rstrip(".") for j in columns]
    winner = cell.token.rstrip(".")
    return items.index(winner) if items.count(winner) == 1 else None


def _is_tie(cell: Cell) -> bool:
    return cell.token in TIE or cell.token.startswith("tie (")


def _unknown_winner(cell: Cell, sides: tuple[str, ...]) -> TableError:
    problem = f"{cell.value!r} is not {', '.join(sides)}, the name of just one option, or tie"
    if cell.token in YES | NO and len(sides) == 2:
        first, second = sides
        problem += (
            f". If 1 means that {first} won, give `--column first-won={cell.column}`; "
            f"if {second}, `--column second-won={cell.column}`"
        )
    return cell.error(problem)
