"""Parses what a table says about each answer besides its outcome: who, how sure and how fast."""

from __future__ import annotations

import math
from collections.abc import Callable
from typing import Any

from botorch_skewpref.study._tables._columns import Column
from botorch_skewpref.study._tables._layouts import Cell, Kind, Layout, RawAnswer, parse_sign, warn
from botorch_skewpref.study._tables._spellings import describe_merges, merge_spellings

# By role, the field of `Answer` that its numbers fill, and what they say.
_NUMERIC_ROLES = {
    "confidence": ("confidence", "how sure each answer was"),
    "score": ("confidence", "which side won, the first if below 0, and by its size how surely"),
    "seconds": ("seconds", "how long each answer took"),
}
# With fewer answers, one side may well have won them all.
_MIN_SCORES_TO_WARN = 8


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
    """Each answer's value of each field of `Answer` that a table has, and lines for the reading."""
    fields: dict[str, list[Any]] = {}
    notes: list[str] = []
    if people := _cells(answers, "person"):
        fields["person"], notes = _read_people(people)
    for role, column in numeric_columns(answers).items():
        _check_signs(role, column)
        numbers = parse_numbers(column)
        if role == "score":
            numbers = {value: math.fabs(number) for value, number in numbers.items()}
        field, meaning = _NUMERIC_ROLES[role]
        fields[field] = [numbers.get(cell.value) for cell in _cells(answers, role)]
        notes.append(f"Column {column.name!r} says {meaning}. Only the order counts.")
    if counts := _cells(answers, "count"):
        name = counts[0].column
        if name.casefold() == "frequency" and not layout.is_given("count"):
            warn(
                f"Column {name!r} is read as how many times each answer was given. If it describes "
                "the options, give `--column context=NAME`."
            )
    return fields, notes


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


def _check_signs(role: str, column: Column) -> None:
    signs = {cell: parse_sign(cell) for cell in column.distinct}
    if role == "seconds":
        for cell, sign in signs.items():
            if sign < 0:
                raise cell.error(f"{cell.text} is a negative time. Leave a missing one empty")
    if role == "score" and len(column.cells) >= _MIN_SCORES_TO_WARN and min(signs.values()) >= 0:
        warn(
            f"Column {column.name!r} is never below 0, so the first side never wins. If a tie is "
            "in the middle of its scale, subtract that from it."
        )
