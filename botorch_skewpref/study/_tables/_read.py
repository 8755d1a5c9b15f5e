"""The one path from a file, in any layout, to a `Table`."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import replace
from functools import partial
from itertools import islice
from typing import Any

from botorch_skewpref._utils import MAX_INPUTS, check_answers, check_items, check_limit
from botorch_skewpref.study._search_space import Answer, Categorical, Option, Parameter
from botorch_skewpref.study._tables._columns import Column, decimal_marks, exact_value
from botorch_skewpref.study._tables._fields import (
    numeric_columns,
    read_fields,
    refuse_doubtful_counts,
)
from botorch_skewpref.study._tables._layouts import (
    ITEM,
    Kind,
    Layout,
    RawAnswer,
    ReadOptions,
    TableError,
    detect_layout,
    match_name,
    names_items,
    naming_the_cause,
    no_such_column,
    read_grids,
    warn,
)
from botorch_skewpref.study._tables._none_option import read_none_option
from botorch_skewpref.study._tables._patterns import (
    find_catalogue,
    find_context,
    find_exclusions,
    find_fixed_set,
    find_patterns,
)
from botorch_skewpref.study._tables._results import is_headed_as_result, is_result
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
    reading = reading or ReadOptions()
    table = _parse(source, space, bounds or {}, reading)
    given_context = [name for role, name in reading.given_roles.items() if role == "context"]
    context = find_context(table.answers, table.parameters)
    for name in context:
        if match_name(name, given_context) is None:
            warn_of_context(name, table.parameters[name])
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
    table = _parse(source, space, {}, replace(reading, is_space_fixed=True))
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
    """The table's answers and parameters, without the inferred constraints."""
    reading = replace(reading, parameters=[*space, *bounds])
    layout, rows, grid = detect_layout(read_grids(source, reading.encoding), reading)
    with naming_the_cause(layout.header, rows), layout.offering_to_ignore():
        raw_answers = layout.read(rows)
        refuse_doubtful_counts(raw_answers, layout)
        if reading.values and not layout.has_codes:
            raise TableError(
                "`values` says what the codes in a winner's column mean, but this table has no "
                f"such column. Its layout is: {layout.description}."
            )
        for message in layout.warnings:
            warn(message)
        raw_answers, notes = read_none_option(_drop_unanswered(raw_answers), layout, space, bounds)
        columns = _collect_columns(raw_answers, layout)
        _apply_user_settings(columns, space, bounds, reading)
        columns = _without_results(columns, raw_answers, layout)
        table = _build_table(raw_answers, list(columns.values()), layout, grid.delimiter)
    return replace(table, layout=grid.description or table.layout, notes=[*notes, *table.notes])


def _build_table(
    raw_answers: list[RawAnswer], columns: list[Column], layout: Layout, delimiter: str | None
) -> Table:
    header = layout.header
    given_mark = header.options.decimal
    label_columns = [column for column in columns if column.is_label]
    input_columns = [column for column in columns if not column.is_label]
    is_only_input = len(input_columns) == 1
    file_marks = decimal_marks([*input_columns, *numeric_columns(raw_answers).values()], delimiter)

    parse_numbers = partial(Column.parse_numbers, file_marks=file_marks, given_mark=given_mark)
    fields, notes = read_fields(raw_answers, layout, parse_numbers)
    values = {column.name: list(map(exact_value, column.cells)) for column in label_columns}
    parameters = {}
    for column in input_columns:
        is_named_as_item = column.name == ITEM or (is_only_input and names_items(column.name))
        column.may_number_items = is_named_as_item and not header.is_export
        column.find_spellings(raw_answers)
        parameters[column.name], values[column.name] = column.parse(file_marks, given_mark)
        _check_categories(column, parameters[column.name], is_only_input)
        notes += column.notes
    answers = _build_answers(raw_answers, values, fields)

    inferred = [column for column in input_columns if column.is_inferred]
    for column in inferred:
        if column.kind == Kind.INPUT:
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
        notes=notes,
    )


def _check_categories(column: Column, parameter: Parameter, is_only_input: bool) -> None:
    if not isinstance(parameter, Categorical):
        return
    if is_only_input:
        check_items(len(parameter.values))
    else:
        why = (
            "beside other columns, each is an input. If they are names or remarks, give "
            f"{column.hint_to_ignore}"
        )
        check_limit(len(parameter.values), MAX_INPUTS, f"categories in column {column.name!r}", why)


def _drop_unanswered(raw_answers: list[RawAnswer]) -> list[RawAnswer]:
    if unanswered := sum(raw.ranking is None for raw in raw_answers):
        total = len(raw_answers)
        warn(f"{unanswered:,} of {total:,} queries have no answer yet, and are left out.")
    answered = [raw for raw in raw_answers if raw.ranking is not None and raw.repeats]
    if not answered:
        raise TableError("There are no answers in the table yet.")
    check_answers(sum(raw.repeats for raw in answered))
    return answered


def _collect_columns(raw_answers: list[RawAnswer], layout: Layout) -> dict[str, Column]:
    """By heading, the cells of every option in turn."""
    kinds = {layout.header.names[j]: kind for j, kind in layout.header.declared.items()}
    options = [option for raw in raw_answers for option in raw.options]
    return {
        name: Column(name, [option[name] for option in options], kinds.get(name, Kind.INPUT))
        for name in options[0]
    }


def _without_results(
    columns: dict[str, Column], raw_answers: list[RawAnswer], layout: Layout
) -> dict[str, Column]:
    """Leave out any score of each option, if other columns describe the options."""
    if layout.header.is_export or all(map(is_headed_as_result, columns)):
        return columns
    return {
        name: column
        for name, column in columns.items()
        if not column.is_inferred or column.is_categorical or not is_result(column, raw_answers)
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

    has_only_items = list(columns) == [ITEM] and len(space) == 1
    for name, parameter in space.items():
        # A table of item names alone has no heading for its one parameter.
        is_the_item = has_only_items and isinstance(parameter, Categorical)
        column = column_called(ITEM if is_the_item else name)
        column.name = name
        column.parameter = parameter
    for name, ends in bounds.items():
        column_called(name).bounds = ends
    for name in reading.categorical:
        column_called(name).is_categorical = True


def _build_answers(
    raw_answers: list[RawAnswer], values: dict[str, list[Any]], fields: dict[str, list[Any]]
) -> list[Answer]:
    """Replace each answer's cells by their values, which are in the order of `_collect_columns`."""
    rows = zip(*values.values(), strict=True)
    options = (dict(zip(values, row, strict=True)) for row in rows)
    answers = []
    for i, raw in enumerate(raw_answers):
        shown = list(islice(options, len(raw.options)))
        own_fields = {name: column[i] for name, column in fields.items()}
        answers += [Answer(shown, raw.ranking or [], raw.rejected, **own_fields)] * raw.repeats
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
