"""The one path from a file, in any layout, to a `Table`."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import replace
from itertools import islice
from typing import Any

from botorch_skewpref._utils import check_answers
from botorch_skewpref.study._search_space import Answer, Option, Parameter
from botorch_skewpref.study._tables._columns import Column, decimal_marks, exact_value
from botorch_skewpref.study._tables._layouts import (
    Kind,
    RawAnswer,
    ReadOptions,
    TableError,
    detect_layout,
    match_name,
    no_such_column,
    read_grids,
    warn,
)
from botorch_skewpref.study._tables._patterns import (
    find_catalogue,
    find_context,
    find_exclusions,
    find_fixed_set,
    find_patterns,
)
from botorch_skewpref.study._tables._table import Table
from botorch_skewpref.study._tables._warnings import warn_of_context, warn_of_suspicious_column


def read_table(
    source: Any,
    space: Mapping[str, Parameter] | None = None,
    bounds: Mapping[str, tuple[float, float]] | None = None,
    reading: ReadOptions | None = None,
) -> Table:
    """Read a file or a DataFrame, and infer the space. `Study.from_table` has the arguments."""
    space = space or {}
    table = _parse(source, space, bounds or {}, reading or ReadOptions())
    context = find_context(table.answers, table.parameters)
    for name in context:
        warn_of_context(name)
    shown = [option for answer in table.answers for option in answer.options]
    inputs = {name: p for name, p in table.parameters.items() if name not in context}
    patterns = find_patterns(shown, {name: p for name, p in inputs.items() if name not in space})
    candidates = _find_candidates(table, shown, context)
    exclusions = [] if candidates else find_exclusions(shown, inputs)
    return replace(
        table, context=context, patterns=patterns, exclusions=exclusions, candidates=candidates
    )


def read_answers(source: Any, space: Mapping[str, Parameter], reading: ReadOptions) -> list[Answer]:
    """Read answers about the parameters of a study that exists, with the labels that it has."""
    table = _parse(source, space, {}, reading)
    unknown_labels = set(table.labels).difference(reading.labels)
    for answer in table.answers:
        for option in answer.options:
            for name in unknown_labels:
                option.pop(name, None)
    return table.answers


def _parse(
    source: Any,
    space: Mapping[str, Parameter],
    bounds: Mapping[str, tuple[float, float]],
    reading: ReadOptions,
) -> Table:
    """The table's answers and parameters, without the rules for proposals."""
    reading = replace(reading, parameters=[*space, *bounds])
    layout, rows, delimiter = detect_layout(read_grids(source, reading.encoding), reading)
    header = layout.header
    raw_answers = _drop_unanswered(layout.read(rows))
    kinds = {header.names[j]: kind for j, kind in header.declared.items()}
    columns = _collect_columns(raw_answers, kinds)
    _apply_user_settings(columns, space, bounds, reading)

    label_columns = [column for column in columns.values() if column.is_label]
    input_columns = [column for column in columns.values() if not column.is_label]
    values = {column.name: list(map(exact_value, column.cells)) for column in label_columns}
    parameters = {}
    file_marks = decimal_marks(input_columns, delimiter)
    for column in input_columns:
        parameters[column.name], values[column.name] = column.parse(file_marks, reading.decimal)
    answers = _build_answers(raw_answers, values)

    inferred = [column for column in input_columns if column.is_inferred]
    for column in inferred:
        if column.kind == Kind.INPUT:
            is_only_input = len(input_columns) == 1
            warn_of_suspicious_column(column, parameters[column.name], answers, is_only_input)
    return Table(
        parameters,
        answers,
        layout.description,
        roles={
            role: header.names[j] for role, j in layout.roles.items() if not header.is_ignored(j)
        },
        inferred=[column.name for column in inferred],
        labels=[column.name for column in label_columns],
    )


def _drop_unanswered(raw_answers: list[RawAnswer]) -> list[RawAnswer]:
    if unanswered := sum(raw.ranking is None for raw in raw_answers):
        total = len(raw_answers)
        warn(f"{unanswered:,} of {total:,} queries have no answer yet, and are left out.")
    answered = [raw for raw in raw_answers if raw.ranking is not None and raw.repeats]
    if not answered:
        raise TableError("There are no answers in the table yet.")
    check_answers(sum(raw.repeats for raw in answered))
    return answered


def _collect_columns(raw_answers: list[RawAnswer], kinds: Mapping[str, str]) -> dict[str, Column]:
    """By heading, the cells of every option in turn."""
    options = [option for raw in raw_answers for option in raw.options]
    return {
        name: Column(name, [option[name] for option in options], kinds.get(name, Kind.INPUT))
        for name in options[0]
    }


def _apply_user_settings(
    columns: Mapping[str, Column],
    space: Mapping[str, Parameter],
    bounds: Mapping[str, tuple[float, float]],
    reading: ReadOptions,
) -> None:
    def column_called(name: str) -> Column:
        if (heading := match_name(name, columns)) is None:
            raise no_such_column(name, list(columns))
        return columns[heading]

    for name, parameter in space.items():
        column = column_called(name)
        column.name = name
        column.parameter = parameter
    for name, ends in bounds.items():
        column_called(name).bounds = ends
    for name in reading.categorical:
        column_called(name).is_categorical = True


def _build_answers(raw_answers: list[RawAnswer], values: dict[str, list[Any]]) -> list[Answer]:
    """Replace each answer's cells by their values, which are in the order of `_collect_columns`."""
    rows = zip(*values.values(), strict=True)
    options = (dict(zip(values, row, strict=True)) for row in rows)
    answers = []
    for raw in raw_answers:
        shown = list(islice(options, len(raw.options)))
        answer = Answer(shown, raw.ranking or [], raw.rejected, **raw.fields)
        answers += [answer] * raw.repeats
    return answers


def _find_candidates(table: Table, shown: list[Option], context: list[str]) -> list[Option] | None:
    """The only options to propose, if there is such a set."""
    if table.is_catalogue:
        return find_catalogue(shown, table.parameters)
    # With one parameter nothing is gained, and a given range asks for new options.
    if len(table.parameters) == 1 or table.inferred != list(table.parameters):
        return None
    candidates = find_fixed_set(shown)
    if candidates is None:
        return None
    latest = table.answers[-1].options[0]
    in_context = [c for c in candidates if all(c[name] == latest[name] for name in context)]
    return candidates if len(in_context) > 2 else None
