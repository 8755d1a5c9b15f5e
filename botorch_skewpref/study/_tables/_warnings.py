"""Warnings about columns that were read, but perhaps not as they were meant."""

from __future__ import annotations

import re
from collections.abc import Sequence

from botorch_skewpref.study._search_space import Answer, Categorical, Integer, Parameter, Real
from botorch_skewpref.study._tables._columns import Column
from botorch_skewpref.study._tables._layouts import (
    KNOWN_SIDES,
    MISSING,
    ROLE_MEANINGS,
    column_key,
    hint,
    suggests,
    warn,
)

_REMARK_HEADINGS = {
    "remark",
    "remarks",
    "comment",
    "comments",
    "note",
    "notes",
    "reason",
    "feedback",
}


def warn_of_context(name: str, parameter: Parameter) -> None:
    """Say that a column is taken as context, and what else it could be."""
    roles = ["person"]
    if isinstance(parameter, Real | Integer):
        roles += ["confidence", "seconds"] if parameter.low >= 0 else ["confidence"]
    if isinstance(parameter, Integer) and parameter.low >= 0:
        roles += ["count"]
    role = next((role for role in roles if suggests(name, role)), "person")
    warn(
        f"Column {name!r} never differs within a query, so it is context: proposed options share "
        f"the person's latest value. If it says {ROLE_MEANINGS[role]}, give "
        f"{hint('column', f'{role}={name}')}; if it does not matter, {hint('ignore', name)}."
    )


def warn_of_suspicious_column(
    column: Column, parameter: Parameter, answers: list[Answer], is_only_input: bool
) -> None:
    """Warn if an inferred parameter may not be an input, or may be of another kind."""
    name = column.name
    if isinstance(parameter, Categorical):
        if missing := next((cell for cell in column.distinct if cell.token in MISSING), None):
            warn(
                f"Column {name!r}: {missing.value!r} on line {missing.line} is read as a category, "
                "and not as a missing value."
            )
    elif code := next((c for c in column.distinct if re.fullmatch(r"0[0-9]+", str(c.value))), None):
        warn(
            f"Column {name!r}: {code.value!r} is read as a number. If it is a code, give "
            f"{hint('categorical', name)}."
        )
    if is_only_input:
        return
    advice = f"If so, give {column.hint_to_ignore}."
    if isinstance(parameter, Categorical) and _looks_like_remarks(column):
        warn(f"Column {name!r} looks like remarks, yet each counts as an input. {advice}")
    if len(answers) > 1 and any(_follows(numbering, name, answers) for numbering in KNOWN_SIDES):
        warn(f"Column {name!r} only numbers each query's rows, yet counts as an input. {advice}")


def _looks_like_remarks(column: Column) -> bool:
    if column_key(column.name) in _REMARK_HEADINGS:
        return True
    mean_words = sum(len(cell.token.split()) for cell in column.distinct) / len(column.distinct)
    is_mostly_distinct = 2 * len(column.distinct) > len(column.cells)
    return mean_words >= 2 and is_mostly_distinct and len(column.cells) >= 4


def _follows(numbering: Sequence[str], name: str, answers: list[Answer]) -> bool:
    """Whether a parameter's values start the numbering again in every answer."""
    for answer in answers:
        values = [str(option[name]).casefold() for option in answer.options]
        if values != list(numbering[: len(values)]):
            return False
    return True
