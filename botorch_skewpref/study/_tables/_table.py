"""Reads a table of answers."""

from __future__ import annotations

import json
import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from itertools import islice
from typing import Any

import numpy as np
from botorch.exceptions import InputDataError

from botorch_skewpref._utils import MAX_INPUTS, check_answers, check_limit
from botorch_skewpref.study._search_space import (
    Answer,
    Categorical,
    Constraint,
    Integer,
    Option,
    Parameter,
    Real,
    Vector,
    infer,
)
from botorch_skewpref.study._tables._layouts import (
    Cell,
    Grid,
    Kind,
    RawAnswer,
    Reading,
    TableError,
    find_layout,
    key,
    match_name,
    no_such_column,
    read_grids,
    warn,
)
from botorch_skewpref.study._tables._patterns import (
    Pattern,
    find_exclusions,
    find_patterns,
    fixed_set,
)
from botorch_skewpref.study._tables._values import Column, exact_value
from botorch_skewpref.study._tables._warnings import (
    context_columns,
    warn_of_context,
    warn_of_doubts,
)


@dataclass(frozen=True)
class Table:
    """What a file holds, and how that was understood.

    Attributes:
        parameters: By name.
        answers: One for each time that it was given.
        layout: How the rows hold them, in words.
        roles: The heading of each role.
        guessed: The parameters whose kind and range come from the values seen.
        context: The parameters that the options of a query share.
        patterns: The rules that proposals must keep.
        exclusions: The combinations of values that they must avoid.
        candidates: The only options that seem to exist, if there is such a set.
        labels: The keys of the options that are no inputs.
    """

    parameters: dict[str, Parameter]
    answers: list[Answer]
    layout: str
    roles: dict[str, str]
    guessed: list[str]
    context: Sequence[str] = ()
    patterns: Sequence[Pattern] = ()
    exclusions: Sequence[Option] = ()
    candidates: list[Option] | None = None
    labels: Sequence[str] = ()

    @property
    def is_catalogue(self) -> bool:
        """Whether the options have labels or vectors, which only candidates can have."""
        return bool(self.labels) or any(isinstance(p, Vector) for p in self.parameters.values())

    @property
    def constraints(self) -> list[Constraint]:
        """The patterns' constraints."""
        return [pattern.constraint for pattern in self.patterns]


def read_table(
    source: Any,
    space: Mapping[str, Parameter] | None = None,
    bounds: Mapping[str, tuple[float, float]] | None = None,
    reading: Reading | None = None,
) -> Table:
    """Read a file or a DataFrame, and infer the space. `Study.from_table` has the arguments."""
    table = _read(source, space or {}, bounds or {}, reading or Reading())
    context = context_columns(table.answers, table.parameters)
    for name in context:
        warn_of_context(name)
    options = [option for answer in table.answers for option in answer.options]
    numeric = {
        name: np.array([option[name] for option in options], float)
        for name, p in table.parameters.items()
        if isinstance(p, Real | Integer)
        and p.low < p.high
        and name not in (*context, *(space or {}))
    }
    has_choice = len(table.parameters) > 1 and table.guessed == list(table.parameters)
    candidates = fixed_set(options) if has_choice and not table.is_catalogue else None
    if candidates is not None:
        latest = table.answers[-1].options[0]
        rivals = sum(all(c[name] == latest[name] for name in context) for c in candidates)
        candidates = candidates if rivals > 2 else None
    if table.is_catalogue:
        candidates = _catalogue(options, table.parameters)
    inputs = {name: p for name, p in table.parameters.items() if name not in context}
    exclusions = [] if candidates else find_exclusions(options, inputs)
    return replace(
        table,
        context=context,
        patterns=find_patterns(numeric),
        exclusions=exclusions,
        candidates=candidates,
    )


def read_answers(source: Any, space: Mapping[str, Parameter], reading: Reading) -> list[Answer]:
    """Read answers about the parameters of a study that exists."""
    table = _read(source, space, {}, reading)
    foreign = set(table.labels).difference(reading.labels)
    for answer in table.answers:
        for option in answer.options:
            for name in foreign:
                option.pop(name, None)
    return table.answers


def _catalogue(options: list[Option], parameters: Mapping[str, Parameter]) -> list[Option]:
    """The distinct options. Labels and vectors cannot be made up for any others."""
    distinct = list({repr(option): option for option in options}.values())
    if any(isinstance(p, Vector) for p in parameters.values()):
        return distinct  # A study can encode only the vectors of its candidates.
    ranges = {name: p for name, p in parameters.items() if isinstance(p, Real | Integer)}
    return [o for o in distinct if all(p.low <= o[name] <= p.high for name, p in ranges.items())]


def _read(
    source: Any,
    space: Mapping[str, Parameter],
    bounds: Mapping[str, tuple[float, float]],
    reading: Reading,
) -> Table:
    reading = replace(reading, parameters=[*space, *bounds])
    grid, layout, rows = find_layout(read_grids(source, reading.encoding), reading)
    showings = _answered(layout.read(rows))
    shown = [option for showing in showings for option in showing.options]
    kinds = {layout.header.names[j]: kind for j, kind in layout.header.declared.items()}
    columns = [
        Column(name, [option[name] for option in shown], kinds.get(name, Kind.INPUT))
        for name in shown[0]
    ]

    def heading_of(name: str) -> str:
        if (heading := match_name(name, shown[0])) is None:
            raise no_such_column(name, list(shown[0]))
        return heading

    given_names = {heading_of(name): name for name in space}
    ranges = {heading_of(name): ends for name, ends in bounds.items()}
    asked_for = {*given_names, *ranges, *map(heading_of, reading.categorical)}
    values = {
        column.name: [exact_value(cell) for cell in column.cells]
        for column in columns
        if column.kind == Kind.LABEL and column.name not in asked_for
    }
    labels = list(values)
    columns = [column for column in columns if column.name not in labels]
    plain = [column for column in columns if column.kind == Kind.INPUT]
    marks = set().union(*(column.marks for column in plain)) or _usual_marks(grid, plain)
    parameters = {}
    for column in columns:
        name = given_names.get(column.name, column.name)
        meanings, parameters[name] = _meanings(
            column, space.get(name), ranges.get(column.name), marks, reading
        )
        values[name] = [meanings[cell.value] for cell in column.cells]
    options = (dict(zip(values, row, strict=True)) for row in zip(*values.values(), strict=True))
    answers = []
    for cells, ranking, rejected, person, repeats in showings:
        answers += [
            Answer(list(islice(options, len(cells))), ranking or [], rejected, person)
        ] * repeats

    guessed = [column for column in columns if column.name not in (*given_names, *ranges)]
    for column in (column for column in guessed if column.kind == Kind.INPUT):
        warn_of_doubts(column, parameters[column.name], answers, alone=len(columns) == 1)
    roles = {
        role: layout.header.names[j]
        for role, j in layout.roles.items()
        if not layout.header.is_ignored(j)
    }
    return Table(
        parameters,
        answers,
        layout.description,
        roles,
        [column.name for column in guessed],
        labels=labels,
    )


def _answered(showings: list[RawAnswer]) -> list[RawAnswer]:
    """Those with an answer."""
    if planned := sum(showing.ranking is None for showing in showings):
        warn(f"{planned:,} of {len(showings):,} queries have no answer yet, and are left out.")
    answered = [showing for showing in showings if showing.ranking is not None and showing.repeats]
    if not answered:
        raise TableError("There are no answers in the table yet.")
    check_answers(sum(showing.repeats for showing in answered))
    return answered


def _meanings(
    column: Column,
    known: Parameter | None,
    ends: tuple[float, float] | None,
    marks: set[str],
    reading: Reading,
) -> tuple[dict[Any, Any], Parameter]:
    """The value that each distinct cell stands for, and the column's parameter."""
    if known is None and column.kind == Kind.VECTOR:
        first = _as_list(column.firsts[0])
        if not isinstance(first, list) or not first:
            raise column.firsts[0].error(f"{first!r} is not a list of numbers")
        known = Vector(len(first))
    if isinstance(known, Vector):
        return {cell.value: _cast(known, cell, _as_list(cell)) for cell in column.firsts}, known
    is_text = known is None and ends is None and not column.looks_numeric
    is_exact = known is None and ends is None and column.kind == Kind.CATEGORY
    if (
        isinstance(known, Categorical)
        or is_exact
        or is_text
        or key(column.name) in map(key, reading.categorical)
    ):
        meanings, parameter = (
            column.exact_categories()
            if is_exact
            else column.categories(known if isinstance(known, Categorical) else None)
        )
        why = f"each is an input. If they are names or remarks, give `--ignore {column.name}`"
        check_limit(len(parameter.values), MAX_INPUTS, f"categories in column {column.name!r}", why)
        return meanings, parameter
    numbers = column.numbers(marks, reading.decimal)
    numeric = known or _numeric_parameter(list(numbers.values()), ends)
    return {
        cell.value: _cast(numeric, cell, numbers[cell.value]) for cell in column.firsts
    }, numeric


def _usual_marks(grid: Grid, columns: list[Column]) -> set[str]:
    """What settles a file in which every fraction looks like 1.234 or 1,234."""
    commas = any(re.search(r"\d,\d", str(value)) for column in columns for value in column.counts)
    if grid.delimiter == ";":
        return {","} if commas else set()
    return set() if commas else {"."}


def _numeric_parameter(numbers: list[float], ends: tuple[float, float] | None) -> Parameter:
    whole = all(x.is_integer() and abs(x) < 2**52 for x in numbers)
    if ends is None:
        return infer([int(x) for x in numbers] if whole else numbers)
    low, high = ends
    if whole and isinstance(low, int) and isinstance(high, int):
        return Integer(low, high)
    return Real(low, high)


def _as_list(cell: Cell) -> Any:
    try:
        return json.loads(cell.text)
    except ValueError:
        return cell.text


def _cast(parameter: Parameter, cell: Cell, value: Any) -> Any:
    try:
        return parameter._cast(value, "the value")
    except InputDataError as error:
        raise cell.error(str(error).rstrip(".")) from error
