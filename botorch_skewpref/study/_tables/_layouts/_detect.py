"""Detects a file's delimiter or sheet, its header row and its layout."""

from __future__ import annotations

import re
from contextlib import nullcontext, suppress
from itertools import islice
from typing import NamedTuple

from botorch_skewpref.study._tables._layouts._cells import Row, TableError
from botorch_skewpref.study._tables._layouts._grid import Grid
from botorch_skewpref.study._tables._layouts._header import Header
from botorch_skewpref.study._tables._layouts._hints import no_header_error
from botorch_skewpref.study._tables._layouts._layout import Layout
from botorch_skewpref.study._tables._layouts._long import LongLayout
from botorch_skewpref.study._tables._layouts._read_options import ReadOptions
from botorch_skewpref.study._tables._layouts._wide import WideLayout

# Of those that a header fits, the first that also fits the rows is used, or else the last.
LAYOUTS: tuple[type[Layout], ...] = (LongLayout, WideLayout)
_MAX_HEADER_ROW = 50
_UNIT = re.compile(r"[(\[].*[)\]]|[^\d]{1,12}")


class DetectedLayout(NamedTuple):
    """A file's layout, the rows below its header, and its delimiter if it is text."""

    layout: Layout
    rows: list[Row]
    delimiter: str | None


class _HeaderMatch(NamedTuple):
    grid: Grid
    header: Header
    layouts: list[Layout]


def detect_layout(grids: list[Grid], options: ReadOptions) -> DetectedLayout:
    """Pick the grid that has a header, and the layout that fits it."""
    grid, header, layouts = _find_header(grids, options)
    rows = list(grid.rows)
    header.check()
    rows = header.data_rows(rows)
    _refuse_row_of_units(header, rows)
    *preferred, fallback = layouts
    layout = next((layout for layout in preferred if layout.fits(rows)), fallback)
    return DetectedLayout(layout, rows, grid.delimiter)


def _find_header(grids: list[Grid], options: ReadOptions) -> _HeaderMatch:
    """Advance each grid past its first row that fits a layout, and return the widest such row."""
    matches = []
    first_rows = []
    for grid in grids:
        rows: list[Row] = []
        # Text split at the wrong delimiter may not even be valid CSV.
        with suppress(TableError) if grid.delimiter else nullcontext():
            for row in islice(grid.rows, _MAX_HEADER_ROW):
                rows.append(row)
                header = Header(row, options)
                if layouts := [layout for cls in LAYOUTS if (layout := cls.from_header(header))]:
                    matches.append(_HeaderMatch(grid, header, layouts))
                    break
        first_rows.append(rows)
    if not matches:
        widest = max(first_rows, key=_count_top_cells, default=[])
        raise no_header_error(widest, options)
    if len(matches) > 1 and matches[0].grid.delimiter is None:
        raise TableError("Several sheets hold answers. Save the one that you mean by itself.")
    return max(matches, key=lambda match: len(match.header.names))


def _count_top_cells(rows: list[Row]) -> int:
    return sum(len(row.cells) for row in rows[:9])


def _refuse_row_of_units(header: Header, rows: list[Row]) -> None:
    """Refuse a first row that has words or nothing where the next rows have numbers."""
    first, *sample = rows[:20]
    if not sample:
        return

    def is_numeric(column: int) -> bool:
        tokens = (header.cell(row, column).token for row in sample)
        return all(re.fullmatch(r"[-+]?[0-9][0-9.,]*", token) for token in tokens)

    numeric = filter(is_numeric, header.columns(excluding=header.declared))
    tokens = [header.cell(first, j).token for j in numeric]
    filled = [token for token in tokens if token]
    if len(tokens) > 1 and filled and all(map(_UNIT.fullmatch, filled)):
        raise TableError(
            f"Line {first.line} looks like a row of units. Delete it, or put the units in the "
            "headings."
        )
