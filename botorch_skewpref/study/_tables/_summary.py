"""Says in words how a table was read."""

from __future__ import annotations

from botorch_skewpref.study._search_space import (
    Categorical,
    Integer,
    Parameter,
    Real,
    Vector,
    describe,
    show,
)
from botorch_skewpref.study._tables._table import Table

_MOST_CATEGORIES_TO_LIST = 8


def summarise(table: Table) -> list[str]:
    """Lines for a person to read: the layout, the people, and what became of each column."""
    people = {answer.person for answer in table.answers} - {None}
    who = (
        f"{len(people):,}, each with a taste of their own" if people else "not named, so one taste"
    )
    columns = [(name, role) for role, name in table.roles.items() if role != "context"]
    columns += [(name, "label") for name in table.labels]
    for name, parameter in table.parameters.items():
        role = "context" if name in table.context else "input"
        columns.append((name, f"{role}: {_kind(parameter, name in table.guessed)}"))
    width = max(len(name) for name, _ in columns)
    lines = [f"Layout: {table.layout}", f"People: {who}", "Columns:"]
    lines += [f"  {name:{width}}  {text}" for name, text in columns]
    if ranges_seen(table):
        lines.append("Only the range seen is searched, unless `--bound` gives another.")
    lines += [f"Proposals keep the pattern: {pattern.description}." for pattern in table.patterns]
    lines += [
        f"Proposals keep the pattern: never {describe(e, ' with ')}." for e in table.exclusions
    ]
    if table.candidates is not None and table.is_catalogue:
        lines.append(f"Only the catalogue's {len(table.candidates):,} options seen are proposed.")
    elif table.candidates is not None:
        lines.append(
            f"The same {len(table.candidates):,} options keep coming back, so only they are "
            "proposed."
        )
    return lines


def ranges_seen(table: Table) -> dict[str, Real | Integer]:
    """The numbers that could be searched further than the table has gone. Flags cannot."""
    guessed = {name: table.parameters[name] for name in table.guessed if name not in table.context}
    return {
        name: p
        for name, p in guessed.items()
        if isinstance(p, Real | Integer) and p.low < p.high and p != Integer(0, 1)
    }


def _kind(parameter: Parameter, is_guessed: bool) -> str:
    if isinstance(parameter, Vector):
        return f"a vector of {parameter.size}"
    if isinstance(parameter, Categorical):
        listed = [str(value) for value in parameter.values[:_MOST_CATEGORIES_TO_LIST]]
        more = len(parameter.values) - len(listed)
        return f"one of {', '.join(listed)}" + (f" and {more} more" if more else "")
    kind = "a whole number" if isinstance(parameter, Integer) else "a number"
    source = "seen" if is_guessed else "given"
    return f"{kind} from {show(parameter.low)} to {show(parameter.high)}, as {source}"
