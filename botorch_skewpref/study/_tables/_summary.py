"""Describes for the user how a table was read."""

from __future__ import annotations

from collections.abc import Iterator

from botorch_skewpref.study._search_space import (
    Categorical,
    Integer,
    Parameter,
    Real,
    Vector,
    describe,
    has_many_items,
    show,
)
from botorch_skewpref.study._tables._layouts import hint
from botorch_skewpref.study._tables._table import Table

_MAX_CATEGORIES_LISTED = 8


def summarise(table: Table) -> list[str]:
    """Lines for a person to read: the layout, the people, and what became of each column."""
    return [
        f"Layout: {table.layout}",
        f"People: {_describe_people(table)}",
        "Columns:",
        *_describe_columns(table),
        *table.notes,
        *_describe_proposals(table),
    ]


def ranges_seen(table: Table) -> dict[str, Real | Integer]:
    """The numeric inputs whose range was inferred, and so could be wider. A 0/1 flag's cannot."""
    inputs = {name: table.parameters[name] for name in table.inferred if name not in table.context}
    return {
        name: p
        for name, p in inputs.items()
        if isinstance(p, Real | Integer) and p.low < p.high and p != Integer(0, 1)
    }


def _describe_people(table: Table) -> str:
    people = {answer.person for answer in table.answers} - {None}
    if not people:
        return "not named, so one taste"
    if len(people) == 1:
        return "1"
    if has_many_items(table.parameters):
        return f"{len(people):,}, pooled as one taste, since there are so many items"
    return f"{len(people):,}, each with a taste of their own"


def _describe_columns(table: Table) -> list[str]:
    columns = [(name, role) for role, name in table.roles.items() if role != "context"]
    columns += [(name, "label") for name in table.labels]
    for name, parameter in table.parameters.items():
        use = "context" if name in table.context else "input"
        columns.append((name, f"{use}: {_describe_parameter(parameter, name in table.inferred)}"))
    width = max(len(name) for name, _ in columns)
    return [f"  {name:{width}}  {description}" for name, description in columns]


def _describe_proposals(table: Table) -> Iterator[str]:
    if len(table.parameters) == 1:
        for name, parameter in ranges_seen(table).items():
            if isinstance(parameter, Integer):
                yield f"If its numbers only name items, give {hint('categorical', name)}."
    if ranges_seen(table):
        yield "Only the range seen is searched, unless `--bound` gives another."
    for pattern in table.patterns:
        yield f"Proposals keep the pattern: {pattern.description}."
    for exclusion in table.exclusions:
        yield f"Proposals keep the pattern: never {describe(exclusion, ' with ')}."
    if table.candidates is None:
        return
    count = len(table.candidates)
    if table.is_catalogue:
        yield f"Only the catalogue's {count:,} options seen are proposed."
    else:
        yield f"The same {count:,} options keep coming back, so only they are proposed."


def _describe_parameter(parameter: Parameter, is_inferred: bool) -> str:
    if isinstance(parameter, Vector):
        return f"a vector of {parameter.size}"
    if isinstance(parameter, Categorical):
        listed = [str(value) for value in parameter.values[:_MAX_CATEGORIES_LISTED]]
        more = len(parameter.values) - len(listed)
        return f"one of {', '.join(listed)}" + (f" and {more:,} more" if more else "")
    kind = "a whole number" if isinstance(parameter, Integer) else "a number"
    source = "seen" if is_inferred else "given"
    return f"{kind} from {show(parameter.low)} to {show(parameter.high)}, as {source}"
