"""Names the cause when a table has a row or a mark that is not part of its answers."""

from __future__ import annotations

import re
from collections.abc import Iterator
from contextlib import contextmanager

from botorch_skewpref.study._tables._layouts._cells import Cell, Row, TableError
from botorch_skewpref.study._tables._layouts._header import Header
from botorch_skewpref.study._tables._layouts._numbers import is_number
from botorch_skewpref.study._tables._layouts._text import normalise

RECIPE = 'Reshape it with pandas, as under "…read a table of another shape?" in docs/recipes.md.'
_UNIT = re.compile(r"[(\[].*[)\]]|[^\d]{1,12}")
_MARK = re.compile(r"[(\[][^\d].*[)\]]|[-%]|")
_TOTAL = re.compile(r"((grand |sub-?)?totals?|sum|mean|average)[:.]?")
_MARKDOWN_RULE = re.compile(r":?-{3,}:?")
_SAMPLE = 20


def refuse_qualtrics(rows: list[Row]) -> None:
    """Refuse a raw export of Qualtrics, which is known by its third row of headings."""
    for row in rows[:_SAMPLE]:
        if any(str(cell).startswith('{"ImportId"') for cell in row.cells[:3]):
            raise TableError(
                "This is a raw Qualtrics export, with a row for each person and three rows of "
                f"headings, which is not a shape that can be read. {RECIPE}"
            )


def refuse_stray_rows(header: Header, rows: list[Row]) -> None:
    """Refuse the rows below a header that might otherwise be read as answers."""
    if not rows or header.declared:
        return
    for row in rows:
        if row.count_filled() == 1 and str(row.cells[0]).startswith(("```", "~~~")):
            raise TableError(
                f"Line {row.line} is a Markdown code fence. Delete it, and any text around the "
                "table."
            )
    first, *below = rows[:_SAMPLE]
    if all(_MARKDOWN_RULE.fullmatch(str(cell)) for cell in first.cells if cell != ""):
        raise TableError(f"Line {first.line} is the rule of a Markdown table. Delete it.")
    has_only_marks = below and _has_only_marks(first) and not _has_only_marks(below[0])
    if has_only_marks or _count_units(header, first, below) > 1:
        raise _row_of_units(first)
    *above, last = rows[-_SAMPLE:]
    text_columns = [j for j in header.columns() if not any(_is_number(r, j) for r in above)]
    if above and _is_total(last) and any(_is_number(last, j) for j in text_columns):
        raise _row_of_totals(last)


@contextmanager
def naming_the_cause(header: Header, rows: list[Row]) -> Iterator[None]:
    """Replace an error about a cell by one about its cause, if that is a stray row or full stop."""
    try:
        yield
    except TableError as error:
        if error._cell is None or (cause := _find_cause(header, rows, error._cell)) is None:
            raise
        raise TableError(f"{cause} {error}") from None


def _find_cause(header: Header, rows: list[Row], cell: Cell) -> TableError | None:
    row = next((row for row in rows if row.line == cell.line), None)
    if row is None:
        return None
    if _is_total(row):
        return _row_of_totals(row)
    is_sparse = any(value in ("", "-") for value in row.cells[: len(header.names)])
    if row is rows[0] and is_sparse and _count_units(header, row, rows[1:_SAMPLE]):
        return _row_of_units(row)
    if cell.column in header.names:
        column = [header.cell(other, header.names.index(cell.column)) for other in rows]
        # A query numbered "1." leaves the row numbered 1 alone, which is where the error is.
        stray = next((c for c in (cell, *column) if c.token == f"{cell.token.rstrip('.')}."), None)
        if stray is not None and 2 * sum(c.token.endswith(".") for c in column) <= len(column):
            return TableError(f"On line {stray.line}, {stray.text!r} ends in a stray full stop.")
    return None


def _is_number(row: Row, column: int) -> bool:
    return is_number(Cell(row.cells[column], row.line, "")) if column < len(row.cells) else False


def _has_only_marks(row: Row) -> bool:
    """Whether a row has nothing but words in brackets, and dashes for the columns without units."""
    return all(_MARK.fullmatch(str(value)) for value in row.cells)


def _count_units(header: Header, first: Row, below: list[Row]) -> int:
    """How many columns of numbers there are, if the first row has words or nothing in all."""
    numeric = [
        j
        for j in header.columns()
        if j < len(first.cells) and below and all(_is_number(row, j) for row in below)
    ]
    cells = [Cell(first.cells[j], first.line, "") for j in numeric]
    filled = [cell.token for cell in cells if not cell.is_missing]
    return len(numeric) if filled and all(map(_UNIT.fullmatch, filled)) else 0


def _is_total(row: Row) -> bool:
    """Whether a row has a word such as Total, and otherwise only numbers."""
    words = [v for j, v in enumerate(row.cells) if v != "" and not _is_number(row, j)]
    return len(words) == 1 and _TOTAL.fullmatch(normalise(words[0])) is not None


def _row_of_units(row: Row) -> TableError:
    return TableError(
        f"Line {row.line} looks like a row of units. Delete it, or put the units in the headings."
    )


def _row_of_totals(row: Row) -> TableError:
    return TableError(f"Line {row.line} looks like a row of totals. Delete it.")
