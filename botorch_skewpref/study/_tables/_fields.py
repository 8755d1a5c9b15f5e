"""Parses what a table says about each answer besides its outcome: who, how sure and how fast."""

from __future__ import annotations

import math
from collections.abc import Callable
from typing import Any

from botorch_skewpref.study._tables._columns import Column
from botorch_skewpref.study._tables._layouts import (
    FLAG_ROLES,
    Cell,
    Kind,
    Layout,
    RawAnswer,
    TableError,
    hint,
    parse_sign,
    warn,
)
from botorch_skewpref.study._tables._spellings import describe_merges, merge_spellings

# By role, the field of `Answer` that its numbers fill, and what they say.
_NUMERIC_ROLES = {
    "confidence": ("confidence", "how sure each answer was"),
    "score": ("confidence", "which side won, the first if below 0, and by its size how surely"),
    "seconds": ("seconds", "how long each answer took"),
}
# Beside one of these, a score has been checked against the winner.
_PICK_ROLES = ("chosen", "rank", "best", "winner", "winner-side", "winner-item", *FLAG_ROLES)
# Frequencies in hertz tend to be round numbers of at least this; counts seldom all are.
_MIN_HERTZ = 50


def numeric_columns(answers: list[RawAnswer]) -> dict[str, Column]:
    """By role, the cells that are not missing."""
    columns = {}
    for role in _NUMERIC_ROLES:
        if cells := [cell for cell in _cells(answers, role) if not cell.is_missing]:
            columns[role] = Column(cells[0].column, cells, Kind.INPUT)
    return columns


def read_fields(
    answers: list[RawAnswer],
    layout: Layout,
    parse_numbers: Callable[[Column], dict[str | float, float]],
) -> tuple[dict[str, list[Any]], list[str]]:
    """Each answer's value of each field of `Answer` that a table has, and lines for the summary."""
    fields: dict[str, list[Any]] = {}
    notes: list[str] = []
    if people := _cells(answers, "person"):
        fields["person"], notes = _read_people(people)
    for role, column in numeric_columns(answers).items():
        try:
            numbers = parse_numbers(column)
        except TableError as error:
            if layout.is_certain(role):
                raise
            warn(f"Column {column.name!r} is not used. {error}")
            del layout.roles[role]
            continue
        if role == "score":
            _refuse_unsigned(column, set(numbers.values()), layout)
            numbers = {value: math.fabs(number) for value, number in numbers.items()}
        field, meaning = _NUMERIC_ROLES[role]
        fields[field] = [numbers.get(cell.value) for cell in _cells(answers, role)]
        notes.append(f"Column {column.name!r} says {meaning}. Only the order counts.")
    return fields, notes


def refuse_doubtful_counts(answers: list[RawAnswer], layout: Layout) -> None:
    """Refuse a column such as `freq` whose numbers could as well be in hertz."""
    cells = _cells(answers, "count")
    if not cells or layout.is_certain("count") or not cells[0].column.casefold().startswith("freq"):
        return
    counts = [int(cell.token) for cell in cells if cell.token.isdecimal()]
    if counts and all(count >= _MIN_HERTZ and count % 5 == 0 for count in counts):
        name = cells[0].column
        raise TableError(
            f"Column {name!r} may say how many times each answer was given, or describe the "
            f"options. Give {hint('column', f'count={name}')} or "
            f"{hint('column', f'context={name}')}."
        )


def _cells(answers: list[RawAnswer], role: str) -> list[Cell]:
    return [raw.fields[role] for raw in answers if role in raw.fields]


def _read_people(cells: list[Cell]) -> tuple[list[str | None], list[str]]:
    """An export has the names as a study had them, so none of those are merged."""
    names = [cell.text for cell in cells]
    merged = merge_spellings(filter(None, names))
    if not cells[0].is_escaped:
        return [merged.get(name) for name in names], describe_merges(cells[0].column, merged)
    if twins := next(((name, kept) for name, kept in merged.items() if name != kept), None):
        warn(
            f"{twins[0]!r} and {twins[1]!r} are read as two people, as the table has the headings "
            "of an export. If they are one, spell them alike."
        )
    return [name or None for name in names], []


def _refuse_unsigned(column: Column, numbers: set[float], layout: Layout) -> None:
    """Refuse an unsigned score, such as 1 to 7, which would give every win to the second side."""
    is_signed = any(parse_sign(c) < 0 or c.text.startswith("+") for c in column.distinct)
    if is_signed or not layout.roles.keys().isdisjoint(_PICK_ROLES):
        return
    advice = "If a tie is in the middle of its scale, subtract that from it"
    if numbers <= {0, 0.5, 1} and layout.has_codes:
        first, second = (hint("column", f"{role}={column.name}") for role in FLAG_ROLES)
        advice = f"If 1 says that the first side won, give {first} instead; if the second, {second}"
    raise TableError(
        f"Column {column.name!r} is never below 0, so the first side would never win: a `score` is "
        f"below 0 if the first side won, 0 for a tie, and above 0 if the second won. {advice}. If "
        "the first side did never win, write a score with its sign, as in +1."
    )
