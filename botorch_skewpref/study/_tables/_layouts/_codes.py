"""Decodes the cells that name an option of a wide table, and refuses any with two meanings."""

from __future__ import annotations

import re
from collections.abc import Callable, Mapping
from functools import partial

from botorch_skewpref.study._tables._layouts._cells import (
    FLAGS,
    HALF,
    NO,
    TIE,
    YES,
    Cell,
    Row,
    TableError,
    hint,
)
from botorch_skewpref.study._tables._layouts._header import Header
from botorch_skewpref.study._tables._layouts._option_columns import (
    KNOWN_SIDES,
    SIDES_FROM_ONE,
    SIDES_FROM_ZERO,
    OptionColumns,
    names_items,
)
from botorch_skewpref.study._tables._layouts._text import column_key, normalise
from botorch_skewpref.study._tables._layouts._wide import TIED, Outcome

# The roles of a winner's column, in order of priority. `_decoders` says what each one's cells mean.
WINNER_ROLES = ("winner-side", "winner-item", "first-won", "second-won", "winner", "best")
# The role of a column of flags, by the index of the option that wins on yes.
FLAG_ROLES = ("first-won", "second-won")
# What a code can mean, besides a side.
_MEANINGS = {"tie": Outcome.won_by(TIED), "none": Outcome({}, rejects_all=True), "skip": None}
_TIE_WORDS = re.compile(r"tie \(.*|both[ _-]?good|no[ _-](preference|difference)")
_NONE_WORDS = re.compile(r"both[ _-]?(are[ _-])?bad|none[ _-]of[ _-](these|them|the[ _-]above)")
# As in `choice1` or `Option B`.
_PREFIXED_SIDE = re.compile(r"(?:choice|option|alt|alternative|side|item|model)[_.:]?(?P<side>.+)")

# Gives the index of the option that a row's cell names, or `None` if it names none.
_Decoder = Callable[[Cell, Row], int | None]
_Outcomes = list[Outcome | None]


def decode_picks(
    header: Header, columns: Mapping[str, list[Cell]], grouping: OptionColumns, rows: list[Row]
) -> dict[str, _Outcomes]:
    """For each role's cells, the outcomes in which the option named wins; `None` for no answer.

    All the columns name options in the same way, which the first role decides.
    """
    role = next(iter(columns))
    if role in FLAG_ROLES and len(grouping.sides) > 2:
        raise TableError(f"`{role}` needs two sides, not {', '.join(grouping.sides)}.")
    cells = [cell for column in columns.values() for cell in column]
    outcomes = _decode(header, role, grouping, cells, rows * len(columns))
    return {role: outcomes[i * len(rows) : (i + 1) * len(rows)] for i, role in enumerate(columns)}


def side_names(header: Header, grouping: OptionColumns, from_one: bool = True) -> dict[str, int]:
    """Each side's index by its name, by its name in the other known families, and by heading."""
    sides = grouping.sides
    count = len(sides)
    indices: dict[str, int] = {}
    if any(sides == family[:count] for family in KNOWN_SIDES):
        may_count_from_one = from_one and sides[0] != "0"
        for family in KNOWN_SIDES:
            is_usable = (
                may_count_from_one if family == SIDES_FROM_ONE else family != SIDES_FROM_ZERO
            )
            if is_usable and len(family) >= count:
                indices |= {side: i for i, side in enumerate(family[:count])}
    indices |= {side: i for i, side in enumerate(sides)}
    for columns in grouping.by_name.values():
        indices |= {header.keys[j]: i for i, j in enumerate(columns)}
    return indices


def _decode(
    header: Header, role: str, grouping: OptionColumns, cells: list[Cell], rows: list[Row]
) -> _Outcomes:
    codes = _given_codes(header, grouping)
    uncoded = [cell for cell in cells if cell.token not in codes]
    decoders = _decoders(header, role, grouping, uncoded)
    attempts = {
        meaning: _decode_until_failure(decoder, codes, cells, rows)
        for meaning, decoder in decoders.items()
    }
    complete = {meaning: found for meaning, found in attempts.items() if len(found) == len(cells)}
    if not complete:
        furthest = max(map(len, attempts.values()), default=0)
        raise _unknown_winner(cells[furthest], uncoded, grouping.sides)
    # An item may be called "none", and is then not a missing side.
    candidates = {m: found for m, found in complete.items() if _names_any(decoders[m], cells, rows)}
    candidates = candidates or complete
    if role not in (*FLAG_ROLES, "winner-side", "winner-item"):
        candidates |= _numbers_as_items(header, grouping, codes, cells, rows)
    (meaning, outcomes), *alternatives = candidates.items()
    for other_meaning, others in alternatives:
        for cell, outcome, other in zip(cells, outcomes, others, strict=True):
            if outcome != other:
                raise cell.error(
                    f"{cell.value!r} could be {meaning} or {other_meaning}. Give "
                    f"{hint('column', f'winner-side={cell.column}')} or "
                    f"{hint('column', f'winner-item={cell.column}')}"
                )
    if meaning == "a side":
        _refuse_half_coded(codes, cells, outcomes)
    return outcomes


def _names_any(decode: _Decoder, cells: list[Cell], rows: list[Row]) -> bool:
    return any(side is not None for side in map(decode, cells, rows))


def _given_codes(header: Header, grouping: OptionColumns) -> dict[str, Outcome | None]:
    """The outcome of each code in the user's `values`, by its token."""
    meanings = {name: Outcome.won_by(i) for name, i in side_names(header, grouping).items()}
    known = {**meanings, **_MEANINGS}
    codes = {}
    for code, meaning in header.options.codes.items():
        if (key := column_key(normalise(meaning))) not in known:
            raise TableError(
                f"The code {code!r} cannot mean {meaning!r}. It can mean "
                f"{', '.join(grouping.sides)}, tie, none or skip."
            )
        codes[code] = known[key]
    return codes


def _decode_until_failure(
    decode: _Decoder, codes: Mapping[str, Outcome | None], cells: list[Cell], rows: list[Row]
) -> _Outcomes:
    outcomes: _Outcomes = []
    for cell, row in zip(cells, rows, strict=True):
        if cell.token in codes:
            outcomes.append(codes[cell.token])
        elif cell.token and (side := decode(cell, row)) is not None:
            outcomes.append(Outcome.won_by(side))
        elif meaning := _usual_meaning(cell):
            outcomes.append(_MEANINGS[meaning])
        else:
            break
    return outcomes


def _usual_meaning(cell: Cell) -> str | None:
    """The default meaning, one of `_MEANINGS`, of a cell that names no option; or `None`."""
    if cell.token in TIE or _TIE_WORDS.fullmatch(cell.token):
        return "tie"
    if _NONE_WORDS.fullmatch(cell.token):
        return "none"
    return "skip" if cell.is_missing else None


def _decoders(
    header: Header, role: str, grouping: OptionColumns, cells: list[Cell]
) -> dict[str, _Decoder]:
    """The decoders to try on a column of this role, by what they take a cell to mean."""
    if role in FLAG_ROLES:
        on_yes = FLAG_ROLES.index(role)
        sides = dict.fromkeys(YES, on_yes) | dict.fromkeys(NO, 1 - on_yes)
        sides |= dict.fromkeys(HALF, TIED)
        return {"a flag": lambda cell, row: sides.get(cell.token)}
    decoders: dict[str, _Decoder] = {}
    if role != "winner-item":
        decoders["a side"] = _side_decoder(header, grouping, cells)
    if role == "winner-side":
        return decoders
    # A number such as 1 is a side, and not a price that happens to be 1.
    has_numbers = any(cell.token.isdigit() for cell in cells)
    has_words = any(not cell.token.isdigit() and not _usual_meaning(cell) for cell in cells)
    for name, columns in grouping.by_name.items():
        if role == "winner-item" or has_words or not has_numbers or names_items(name):
            decoders[f"an item of {name!r}"] = partial(_decode_item, header, columns)
    return decoders


def _numbers_as_items(
    header: Header,
    grouping: OptionColumns,
    codes: Mapping[str, Outcome | None],
    cells: list[Cell],
    rows: list[Row],
) -> dict[str, _Outcomes]:
    """Decode numbers as item names, if each row's winner is a value of the only parameter."""
    if len(grouping.by_name) > 1 or len(cells) < 2:
        return {}
    ((name, columns),) = grouping.by_name.items()
    decoder = partial(_decode_item, header, columns)
    outcomes = _decode_until_failure(decoder, codes, cells, rows)
    fits = len(outcomes) == len(cells) and any(cell.token.isdigit() for cell in cells)
    return {f"an item of {name!r}": outcomes} if fits else {}


def _side_decoder(header: Header, grouping: OptionColumns, cells: list[Cell]) -> _Decoder:
    sides = grouping.sides
    # A column of nothing but 1 might count from 0.
    signs_of_one = {str(len(sides)), "1.5", "1,5"}
    from_one = sides[0] == "1" or any(cell.token in signs_of_one for cell in cells)
    indices = side_names(header, grouping, from_one)
    if len(sides) == 2:
        # The mean of the two sides' numbers is a tie.
        halfway = HALF if "0" in indices else {"1.5", "1,5"} if "2" in indices else set()
        indices |= dict.fromkeys(halfway, TIED)

    def decode(cell: Cell, row: Row) -> int | None:
        key = column_key(cell.token)
        if key in indices:
            return indices[key]
        match = _PREFIXED_SIDE.fullmatch(key)
        return sides.index(match["side"]) if match and match["side"] in sides else None

    return decode


def _decode_item(header: Header, columns: tuple[int, ...], cell: Cell, row: Row) -> int | None:
    """The index of the one option whose value in `columns` equals the cell, if there is one."""
    items = [header.cell(row, j) for j in columns]
    winner = cell.token.rstrip(".")
    matches = [i for i, item in enumerate(items) if item.token.rstrip(".") == winner]
    if len(matches) > 1:
        matches = [i for i in matches if items[i].value == cell.value]
    return matches[0] if len(matches) == 1 and winner else None


def _refuse_half_coded(
    codes: Mapping[str, Outcome | None], cells: list[Cell], outcomes: _Outcomes
) -> None:
    """Refuse a number whose default side is one that the user has given to another number."""
    for code, meaning in codes.items():
        if not code.isdigit() or meaning is None or not meaning.ranks:
            continue
        for cell, outcome in zip(cells, outcomes, strict=True):
            if cell.token.isdigit() and cell.token not in codes and outcome == meaning:
                raise cell.error(
                    f"{cell.text} would be the same side as {code}. Say what it means too, with "
                    f"{hint('value', f'{cell.token}=MEANING')}"
                )


def _unknown_winner(cell: Cell, cells: list[Cell], sides: tuple[str, ...]) -> TableError:
    problem = f"{cell.value!r} is not {', '.join(sides)}, the name of just one option, or tie"
    tokens = {other.token for other in cells if not _usual_meaning(other)}
    # A single letter, such as f, is more often a key press than a yes/no flag.
    is_flag = cell.token in FLAGS and not (len(cell.token) == 1 and cell.token.isalpha())
    if len(sides) == 2 and tokens <= FLAGS | HALF and is_flag:
        first, second = (hint("column", f"{role}={cell.column}") for role in FLAG_ROLES)
        return cell.error(
            f"{problem}. If 1 means that {sides[0]} won, give {first}; if {sides[1]}, {second}"
        )
    advice = (
        f"If it is a code, give {hint('value', f'{cell.text}=MEANING')}, where the meaning is "
        f"{', '.join(sides)}, tie, none or skip"
    )
    if all(token.isdigit() for token in tokens) and len(tokens) > len(sides):
        advice += "; if an option's value, `--column winner-item=NAME`"
    return cell.error(f"{problem}. {advice}")
