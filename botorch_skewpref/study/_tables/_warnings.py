"""Warnings about columns that were read, but perhaps not as they were meant."""

from __future__ import annotations

import re
from collections.abc import Iterable, Mapping, Sequence

from botorch_skewpref._utils import MAX_OPTIONS
from botorch_skewpref.study._search_space import Answer, Categorical, Option, Parameter, Vector
from botorch_skewpref.study._tables._layouts import KNOWN_SIDES, key, warn
from botorch_skewpref.study._tables._values import MISSING, Column

_REMARKS = {"remark", "remarks", "comment", "comments", "note", "notes", "reason", "feedback"}


def context_columns(answers: list[Answer], parameters: Mapping[str, Parameter]) -> list[str]:
    """The columns that differ between queries, but never within one."""

    def varies(name: str, options: Iterable[Option]) -> bool:
        return len({option[name] for option in options}) > 1

    plain = [name for name, parameter in parameters.items() if not isinstance(parameter, Vector)]
    shared = [name for name in plain if not any(varies(name, answer.options) for answer in answers)]
    context = [name for name in shared if varies(name, (answer.options[0] for answer in answers))]
    return context if len(shared) < len(parameters) else []


def warn_of_context(name: str) -> None:
    """Say that a column is taken as context, and what else it could be."""
    warn(
        f"Column {name!r} never differs within a query, so it is context: proposed options share "
        f"its latest value. If it says who answered, give `--column person={name}`; if it does "
        f"not matter, `--ignore {name}`."
    )


def warn_of_doubts(
    column: Column, parameter: Parameter, answers: list[Answer], alone: bool
) -> None:
    """Warn of whatever is odd about a column whose kind was guessed. It may be the only one."""
    name, ignore = column.name, f"`--ignore {column.name}`"
    if isinstance(parameter, Categorical):
        if gap := next((cell for cell in column.firsts if cell.word in MISSING), None):
            warn(
                f"Column {name!r}: {gap.value!r} on line {gap.line} is read as a category, and "
                "not as a missing value."
            )
        if not alone and _is_remarks(column):
            warn(
                f"Column {name!r} looks like remarks, yet each counts as an input. If so, give "
                f"{ignore}."
            )
    elif code := next((c for c in column.firsts if re.fullmatch(r"0[0-9]+", str(c.value))), None):
        warn(
            f"Column {name!r}: {code.value!r} is read as a number. If it is a code, give "
            f"`--categorical {name}`."
        )
    if not alone and len(answers) > 1 and _numbers_rows(name, answers):
        warn(
            f"Column {name!r} only numbers each query's rows, yet counts as an input. If so, give "
            f"{ignore}."
        )


def _is_remarks(column: Column) -> bool:
    words = sum(len(cell.word.split()) for cell in column.firsts) / len(column.firsts)
    return key(column.name) in _REMARKS or (
        words >= 2 and 2 * len(column.firsts) > len(column.cells) >= 4
    )


def _numbers_rows(name: str, answers: list[Answer]) -> bool:
    def follows(count: Sequence[str], answer: Answer) -> bool:
        values = [str(option[name]).casefold() for option in answer.options]
        return values == list(count[: len(values)])

    counts = (*KNOWN_SIDES, tuple(map(str, range(MAX_OPTIONS))))
    return any(all(follows(count, answer) for answer in answers) for count in counts)
