"""Reads a table of answers."""

from __future__ import annotations

import re
from collections.abc import Mapping, Sequence
from contextlib import nullcontext, suppress
from itertools import islice
from typing import Any

from botorch.exceptions import InputDataError

from botorch_skewpref._spaces import Answer, Categorical, Integer, Parameter, Real, infer
from botorch_skewpref._support import check_inputs
from botorch_skewpref._tables._grid import Grid, TableError, read_grids
from botorch_skewpref._tables._layouts import ROLES, Cell, Header, key
from botorch_skewpref._tables._values import looks_numeric, marks_in, read_categories, read_numbers

_ROWS_ABOVE_HEADER = 50


def read_table(
    source: Any,
    space: Mapping[str, Parameter],
    bounds: Mapping[str, tuple[float, float]],
    columns: Mapping[str, str] | None = None,
    ignore: Sequence[str] = (),
    categorical: Sequence[str] = (),
    encoding: str | None = None,
    decimal: str | None = None,
) -> tuple[dict[str, Parameter], list[Answer]]:
    """Return the parameters and the answers. `Study.from_table` describes the arguments."""
    if unknown := set(columns or {}) - set(ROLES):
        raise TableError(f"`columns` can rename {', '.join(ROLES)}, not {min(unknown)!r}.")
    if decimal not in (None, ".", ","):
        raise TableError(f'`decimal` must be "." or ",", not {decimal!r}.')
    grid, header = _find_header(read_grids(source, encoding), columns or {}, ignore)
    check_inputs(len(header.others) // (1 if header.sides is None else 2))
    showings = header.read(list(grid.rows), ignore)
    shown = [option for options, _ in showings for option in options]
    cells = {name: [option[name] for option in shown] for name in shown[0]}
    for name in (*space, *bounds, *categorical):
        if key(name) not in map(key, cells):
            raise TableError(f"There is no column {name!r}. There are: {', '.join(cells)}.")

    declared = {key(name): name for name in space}
    ranges, texts = ({key(name): ends for name, ends in bounds.items()}, set(map(key, categorical)))
    marks = marks_in(cell for column in cells.values() for cell in column)
    marks = marks or _usual_marks(grid, cells)
    parameters: dict[str, Parameter] = {}
    values = {}
    for heading, column in cells.items():
        name = declared.get(key(heading), heading)
        known, ends = space.get(name), ranges.get(key(name))
        guess_text = known is None and ends is None and not looks_numeric(column)
        if isinstance(known, Categorical) or key(name) in texts or guess_text:
            given = known if isinstance(known, Categorical) else None
            values[name], parameters[name] = read_categories(column, given)
        else:
            numbers = read_numbers(column, marks, decimal)
            parameters[name] = known or _numeric_parameter(numbers, ends)
            pairs = zip(column, numbers, strict=True)
            values[name] = [_cast(parameters[name], cell, x) for cell, x in pairs]
    options = (dict(zip(values, row, strict=True)) for row in zip(*values.values(), strict=True))
    return parameters, [(list(islice(options, len(o))), ranking) for o, ranking in showings]


def _find_header(
    grids: list[Grid], columns: Mapping[str, str], ignore: Sequence[str]
) -> tuple[Grid, Header]:
    found = []
    for grid in grids:
        # Text split at the wrong delimiter may not even be valid CSV.
        with suppress(TableError) if grid.delimiter else nullcontext():
            for row in islice(grid.rows, _ROWS_ABOVE_HEADER):
                if header := Header.recognise(row, columns, ignore):
                    found.append((grid, header))
                    break
    if not found:
        raise TableError(
            "No header found. A table needs the columns `query` and `chosen` (or `rank`), or "
            "`winner` and pairs such as `price_a` and `price_b`. Other names can be given."
        )
    if len(found) > 1 and found[0][0].delimiter is None:
        raise TableError("Several sheets hold answers. Save the one that you mean by itself.")
    return max(found, key=lambda pair: len(pair[1].names))


def _usual_marks(grid: Grid, cells: dict[str, list[Cell]]) -> set[str]:
    """What settles a file in which every fraction looks like 1.234 or 1,234."""
    commas = any(re.search(r"\d,\d", str(c.value)) for column in cells.values() for c in column)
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


def _cast(parameter: Parameter, cell: Cell, number: float) -> Any:
    try:
        return parameter._cast(number, "the value")
    except InputDataError as error:
        raise cell.error(str(error).rstrip(".")) from error
