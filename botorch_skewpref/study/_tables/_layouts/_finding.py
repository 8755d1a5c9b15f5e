"""Finds a file's header and layout, or says why there is none."""

from __future__ import annotations

import re
from contextlib import nullcontext, suppress
from itertools import islice, pairwise

from botorch_skewpref.study._tables._layouts._cells import NO, YES, Row, TableError
from botorch_skewpref.study._tables._layouts._grid import Grid
from botorch_skewpref.study._tables._layouts._header import Header, no_such_column
from botorch_skewpref.study._tables._layouts._layout import Layout
from botorch_skewpref.study._tables._layouts._long import Long
from botorch_skewpref.study._tables._layouts._reading import Reading
from botorch_skewpref.study._tables._layouts._sides import KNOWN_SIDES, known_sides, named_sides
from botorch_skewpref.study._tables._layouts._text import key
from botorch_skewpref.study._tables._layouts._wide import Wide

_ROWS_ABOVE_HEADER = 50
_LAYOUTS = (Long, Wide)
_UNITS_ROW = re.compile(r"[(\[].*[)\]]|[^\d]{1,12}")


def find_layout(grids: list[Grid], reading: Reading) -> tuple[Grid, Layout, list[Row]]:
    """The reading of a file that has a header, its layout, and the rows below."""
    found, seen = [], []
    for grid in grids:
        rows: list[Row] = []
        # Text split at the wrong delimiter may not even be valid CSV.
        with suppress(TableError) if grid.delimiter else nullcontext():
            for row in islice(grid.rows, _ROWS_ABOVE_HEADER):
                rows.append(row)
                header = Header(row, reading)
                if layouts := [fit for kind in _LAYOUTS if (fit := kind.recognise(header))]:
                    found.append((grid, header, layouts))
                    break
        seen.append(rows)
    if not found:
        raise _no_header(
            max(seen, key=lambda rows: sum(len(r.cells) for r in rows[:9]), default=[]), reading
        )
    if len(found) > 1 and found[0][0].delimiter is None:
        raise TableError("Several sheets hold answers. Save the one that you mean by itself.")
    grid, header, layouts = max(found, key=lambda fit: len(fit[1].names))
    body = header.body(list(grid.rows))
    _refuse_units(header, body)
    return grid, _settle(layouts, body), body


def _settle(layouts: list[Layout], rows: list[Row]) -> Layout:
    """Headings such as `trial` and `choice` fit both layouts. Only a long one repeats a query."""
    first = layouts[0]
    columns = [j for role, j in first.roles.items() if role in ("query", "person")]
    queries = {tuple(first.header.cell(row, j).word for j in columns) for row in rows}
    return layouts[-1] if len(queries) == len(rows) else first


def _refuse_units(header: Header, rows: list[Row]) -> None:
    """Refuse a first row that has words or nothing where all the others have numbers."""

    def is_number(row: Row, j: int) -> bool:
        return re.fullmatch(r"[-+]?[0-9][0-9.,]*", header.cell(row, j).word) is not None

    numeric = [
        j
        for j in header.others(header.declared)
        if len(rows) > 1 and all(is_number(r, j) for r in rows[1:20])
    ]
    words = [header.cell(rows[0], j).word for j in numeric]
    if (
        len(words) > 1
        and any(words)
        and all(not text or _UNITS_ROW.fullmatch(text) for text in words)
    ):
        raise TableError(
            f"Line {rows[0].line} looks like a row of units. Delete it, or put the units in the "
            "headings."
        )


def _no_header(rows: list[Row], reading: Reading) -> TableError:
    if not rows:
        return TableError("No header found: the table is empty.")
    widest = max(len(row.cells) for row in rows)
    start = next(i for i, row in enumerate(rows) if sum(c != "" for c in row.cells) >= widest - 1)
    header = Header(rows[start], reading)
    for name in reading.named.values():
        if key(name) not in header.keys:
            return no_such_column(name, header.names)
    flags = " ".join(
        f"--column {role}={name}" for role, name in _likely_roles(header, rows[start + 1 :]).items()
    )
    return TableError(
        f"No header found. Line {header.row.line} has the columns "
        f"{', '.join(filter(None, header.names))}. "
        "A table needs `query` and `chosen` (or `rank`), or `winner` and pairs such as `price_a` "
        "and `price_b`. "
        f"{f'Try `{flags}`' if flags else 'Give other names with `--column ROLE=NAME`'}."
    )


def _likely_roles(header: Header, rows: list[Row]) -> dict[str, str]:
    """Names for the missing roles, by the pattern of the first rows' values."""
    columns = {j: [header.cell(row, j).word for row in rows] for j in header.others([])}
    best: dict[str, int] = {}
    for query, values in columns.items():
        edges = [i for i in range(1, len(values)) if values[i] != values[i - 1]]
        runs = list(pairwise([0, *edges, len(values)][: -1 if len(rows) > 40 else None]))
        if not runs or min(end - begin for begin, end in runs) < 2:
            continue
        for role, fits in (("chosen", _has_one_pick), ("rank", _is_ranked)):
            for j, cells in columns.items():
                if not best and all(fits(cells[begin:end]) for begin, end in runs):
                    best = {"query": query, role: j}
    headings = {j: header.names[j] for j in columns}
    if not best and (
        sides := known_sides(headings, KNOWN_SIDES) or next(named_sides(headings), None)
    ):
        rest = set(columns).difference(*sides.columns.values())
        few = [j for j in sorted(rest) if len(set(columns[j])) <= len(sides.names) + 1]
        best = {"winner": few[-1]} if few else {}
    return {role: header.names[j] for role, j in best.items() if header.find(role) != j}


def _has_one_pick(words: list[str]) -> bool:
    return sum(text in YES for text in words) == 1 and set(words) <= YES | NO | {""}


def _is_ranked(words: list[str]) -> bool:
    return sorted(words) == sorted(map(str, range(1, len(words) + 1)))
