"""Detects a file's delimiter or sheet, its header row and its layout."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import suppress
from itertools import chain, islice
from typing import NamedTuple

from botorch.exceptions import UnsupportedError

from botorch_skewpref.study._tables._layouts._cells import Row, TableError
from botorch_skewpref.study._tables._layouts._grid import Grid
from botorch_skewpref.study._tables._layouts._header import Header
from botorch_skewpref.study._tables._layouts._hints import no_header_error
from botorch_skewpref.study._tables._layouts._layout import Layout
from botorch_skewpref.study._tables._layouts._long import LongLayout
from botorch_skewpref.study._tables._layouts._ranking_rows import (
    ItemsByPlaceLayout,
    RanksByItemLayout,
)
from botorch_skewpref.study._tables._layouts._read_options import ReadOptions
from botorch_skewpref.study._tables._layouts._stray_rows import refuse_qualtrics, refuse_stray_rows
from botorch_skewpref.study._tables._layouts._win_counts import WinCountsLayout
from botorch_skewpref.study._tables._layouts._win_matrix import WinMatrixLayout
from botorch_skewpref.study._tables._layouts._winner_column import WinnerColumnLayout
from botorch_skewpref.study._tables._layouts._winner_first import WinnerFirstLayout
from botorch_skewpref.study._tables._layouts._winner_flags import (
    SideResultsLayout,
    WinnerFlagsLayout,
)

# Of those that a header fits, the first that also fits the rows is used, or else the last.
LAYOUTS: tuple[type[Layout], ...] = (
    LongLayout,
    WinnerFirstLayout,
    WinnerColumnLayout,
    WinCountsLayout,
    WinnerFlagsLayout,
)
# Headings alone cannot identify these. They are tried if no others fit, and must fit the rows.
LAYOUTS_BY_ROWS: tuple[type[Layout], ...] = (
    SideResultsLayout,
    WinMatrixLayout,
    ItemsByPlaceLayout,
    RanksByItemLayout,
)
# If the user gives one of these roles, layouts that do not use it are ruled out.
_BINDING_ROLES = {"loser", "best", "worst", "tie", "score", "confidence", "seconds"}
_MAX_HEADER_ROW = 50


class DetectedLayout(NamedTuple):
    """A file's layout, the rows below its header, and the grid that they come from."""

    layout: Layout
    rows: list[Row]
    grid: Grid


class _Top(NamedTuple):
    """A grid's first rows, among which its header is. The grid has the rest."""

    grid: Grid
    rows: list[Row]

    def below(self, index: int) -> Grid:
        """The grid of all the rows below one of the first."""
        return self.grid._replace(rows=chain(self.rows[index + 1 :], self.grid.rows))


class _HeaderMatch(NamedTuple):
    """The grid's rows are those below the header."""

    grid: Grid
    header: Header
    layouts: list[Layout]


def detect_layout(grids: list[Grid], options: ReadOptions) -> DetectedLayout:
    """Pick the grid that has a header, and the layout that fits it."""
    grid, header, layouts = _find_header(grids, options)
    layout, rows = _choose_layout(header, layouts, list(grid.rows))
    return DetectedLayout(layout, rows, grid)


def _choose_layout(
    header: Header, layouts: list[Layout], rows: list[Row]
) -> tuple[Layout, list[Row]]:
    """The layout to use of those that fit a header, and its data rows."""
    header.check()
    refuse_stray_rows(header, rows)
    needed = _BINDING_ROLES.intersection(header.options.given_roles)
    usable = [layout for layout in layouts if needed <= layout.roles.keys()]
    if not usable:
        role = min(needed - layouts[0].roles.keys())
        raise TableError(f"The other columns make a table that has no use for the role `{role}`.")
    *preferred, fallback = usable
    rows = fallback.data_rows(rows)
    return next((layout for layout in preferred if layout.fits(rows)), fallback), rows


def _find_header(grids: list[Grid], options: ReadOptions) -> _HeaderMatch:
    """Find each grid's first row that fits a layout, and return the one with most columns."""
    tops = [_first_rows(grid) for grid in grids]
    for top in tops:
        refuse_qualtrics(top.rows)
    for find in (_match_headings, _match_rows):
        matches = [match for top in tops if (match := find(top, options))]
        if len(matches) > 1 and matches[0].grid.delimiter is None:
            raise TableError(matches[0].grid.ambiguity)
        if matches:
            return max(matches, key=lambda match: len(match.header.names))
    rows: list[Row] = []
    if tops:
        grid, rows = max(tops, key=lambda top: sum(len(row.cells) for row in top.rows[:9]))
        with suppress(TableError):
            rows.extend(grid.rows)
    raise no_header_error(rows, options, _try_reading)


def _first_rows(grid: Grid) -> _Top:
    rows: list[Row] = []
    try:
        rows.extend(islice(grid.rows, _MAX_HEADER_ROW))
    except TableError as error:
        # Text split at the wrong delimiter may not even be valid CSV.
        if grid.delimiter is None:
            raise
        return _Top(grid._replace(rows=_failing(error)), rows)
    return _Top(grid, rows)


def _failing(error: TableError) -> Iterator[Row]:
    """An iterator that raises `error` when its first row is requested."""
    yield from ()
    raise error


def _match_headings(top: _Top, options: ReadOptions) -> _HeaderMatch | None:
    for i, row in enumerate(top.rows):
        header = Header(row, options)
        if layouts := _layouts_for(header):
            return _HeaderMatch(top.below(i), header, layouts)
    return None


def _match_rows(top: _Top, options: ReadOptions) -> _HeaderMatch | None:
    """Only the first row that is full, or two that nearly are, can be a header and not data."""
    filled = [row.count_filled() for row in top.rows]
    nearly_full = [i for i, count in enumerate(filled) if count >= max(max(filled) - 1, 2)]
    for i in nearly_full[:2]:
        header = Header(top.rows[i], options)
        for cls in LAYOUTS_BY_ROWS:
            layout = cls.from_header(header)
            if layout is None or options.given_roles.keys() - layout.roles.keys():
                continue
            if layout.fits(top.rows[i + 1 :]):
                return _HeaderMatch(top.below(i), header, [layout])
        if filled[i] == max(filled):
            break
    return None


def _layouts_for(header: Header) -> list[Layout]:
    return [layout for cls in LAYOUTS if (layout := cls.from_header(header))]


def _try_reading(header: Header, rows: list[Row]) -> bool:
    """Whether answers can be read under a header."""
    with suppress(TableError, UnsupportedError):
        if layouts := _layouts_for(header):
            layout, rows = _choose_layout(header, layouts, rows)
            return any(raw.ranking is not None for raw in layout.read(rows))
    return False
