"""Reads a file of any format, or a DataFrame, as rows of cells."""

from __future__ import annotations

import csv
import io
import zipfile
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import TYPE_CHECKING, Any, NamedTuple

from botorch_skewpref._utils import MAX_FILE_BYTES, check_limit
from botorch_skewpref.study._tables._layouts._cells import Row, TableError, UnsavedFormula
from botorch_skewpref.study._tables._layouts._declaration import ATTRS_KEY, Kind, format_declaration
from botorch_skewpref.study._tables._layouts._encoding import decode_text
from botorch_skewpref.study._tables._layouts._json import EITHER_ORIENT, is_json, read_json
from botorch_skewpref.study._tables._layouts._parquet import PARQUET_SIGNATURE, read_parquet
from botorch_skewpref.study._tables._layouts._preflib import ORDER_TYPES, is_preflib, read_preflib
from botorch_skewpref.study._tables._layouts._text import escape, tidy, tidy_cell

if TYPE_CHECKING:
    import pandas as pd

SQLITE_SIGNATURE = b"SQLite format 3"
_DELIMITERS = ",;\t|"
_ZIP_SIGNATURE = b"PK\x03\x04"
_OLD_EXCEL_SIGNATURE = b"\xd0\xcf\x11\xe0"
_MAX_CELLS = 30_000_000


class Grid(NamedTuple):
    """The rows of one sheet, or of text split at one delimiter.

    Attributes:
        rows: The rows that are not empty.
        delimiter: The delimiter, if the file is text.
        description: For the user, if the file was turned into a layout that is not its own.
        ambiguity: The error if another grid of the file holds answers too, unless it is text.
    """

    rows: Iterator[Row]
    delimiter: str | None = None
    description: str | None = None
    ambiguity: str = "Several sheets hold answers. Save the one that you mean by itself."


def read_grids(source: Any, encoding: str | None) -> list[Grid]:
    """A grid for each sheet or possible delimiter. `detect_layout` picks one by its header."""
    if hasattr(source, "itertuples"):
        return [_read_frame(source)]
    path = Path(source).expanduser()
    try:
        with path.open("rb") as file:
            _check_size(path.stat().st_size)
            data = file.read(MAX_FILE_BYTES + 1)
    except OSError as error:
        raise TableError(f"Cannot read {source}: {error.strerror}.") from error
    _check_size(len(data))
    if data.startswith(_ZIP_SIGNATURE):
        return _read_workbook(data)
    if data.startswith(PARQUET_SIGNATURE) and b"\0" in data:
        return [_read_frame(read_parquet(data, _MAX_CELLS))]
    if data.startswith(_OLD_EXCEL_SIGNATURE):
        raise TableError("This is an old or protected Excel file. Save it as xlsx or CSV.")
    if data.startswith(SQLITE_SIGNATURE):
        raise TableError(
            f"{source} is a database, perhaps a study, and not a table. Open a study with "
            "`Study.load` or `skewpref show`."
        )
    text = decode_text(data, encoding)
    if not tidy(text):
        raise TableError(f"No header found: {source} is empty.")
    text = text.removeprefix("\ufeff")
    if is_json(text):
        return [Grid(_rows(lines), ambiguity=EITHER_ORIENT) for lines in read_json(text)]
    if is_preflib(text):
        return [Grid(_rows(read_preflib(text)), description="PrefLib's orders, from the best down")]
    if path.suffix[1:].casefold() in ORDER_TYPES:
        raise TableError(
            f"{source} lacks PrefLib's lines of metadata, such as `# DATA TYPE: soc`. Its older "
            "format, which had none, is not read."
        )
    return [Grid(_rows(_split(text, delimiter)), delimiter) for delimiter in _DELIMITERS]


def encode_frame(frame: pd.DataFrame) -> list[list[Any]]:
    """A frame's headings and rows. In a frame that we exported, the cells are as in the file."""
    meanings = frame.attrs.get(ATTRS_KEY, {})
    columns = []
    for name, series in frame.items():
        cells = series.astype(object).where(series.notna(), None).tolist()
        if name not in meanings:
            columns.append([name, *cells])
            continue
        # `None` can be an option's value. In a role's column it is an empty cell, as NaN is in any.
        can_be_none = meanings[name] in list(Kind)
        escaped = [
            escape(value) if cell is not None or (value is None and can_be_none) else ""
            for value, cell in zip(series.tolist(), cells, strict=True)
        ]
        columns.append([escape(name), *escaped])
    return [list(row) for row in zip(*columns, strict=True)] or [[]]


def _read_frame(frame: pd.DataFrame) -> Grid:
    headings, *rows = encode_frame(frame)
    if ATTRS_KEY in frame.attrs:
        headings.append(format_declaration(frame.attrs[ATTRS_KEY]))
    elif _is_matrix(frame):
        corner = "\\".join(str(axis.name or "") for axis in frame.axes)
        headings = [corner.rstrip("\\"), *headings]
        rows = [[label, *row] for label, row in zip(frame.index, rows, strict=True)]
    return Grid(_rows(enumerate([headings, *rows], 1)))


def _is_matrix(frame: pd.DataFrame) -> bool:
    """Whether the index holds the items. A cross-table lacks those that never won or lost."""
    rows, columns = set(frame.index), set(frame.columns)
    if frame.index.name and frame.columns.name and not rows.isdisjoint(columns):
        return True
    return len(frame) == len(frame.columns) > 1 and rows == columns


def _check_size(size: int) -> None:
    check_limit(size, MAX_FILE_BYTES, "bytes", "no table within the other limits is so large")


def _rows(lines: Iterable[tuple[int, Iterable[Any]]]) -> Iterator[Row]:
    count = 0
    for line, values in lines:
        cells = [tidy_cell(value) if type(value) is str else _cell(value) for value in values]
        count += len(cells) + 1
        check_limit(count, _MAX_CELLS, "cells", "no table within the other limits has so many")
        if cells.count("") < len(cells):
            yield Row(line, cells)


def _cell(value: Any) -> str | float:
    if isinstance(value, UnsavedFormula):
        return value
    if isinstance(value, int | float) and not isinstance(value, bool):
        return float(value) if abs(value) < 2**53 or isinstance(value, float) else str(value)
    return tidy("" if value is None else str(value))


def _split(text: str, delimiter: str) -> Iterator[tuple[int, list[str]]]:
    reader = csv.reader(io.StringIO(text, newline=""), delimiter=delimiter, skipinitialspace=True)
    line = 1
    try:
        for cells in reader:
            yield line, cells
            line = reader.line_num + 1
    except csv.Error as error:
        raise TableError(f"Line {line} cannot be read: {error}. Is a quote unclosed?") from error


def _read_workbook(data: bytes) -> list[Grid]:
    import openpyxl

    max_unpacked = 10 * MAX_FILE_BYTES
    try:
        unpacked = sum(part.file_size for part in zipfile.ZipFile(io.BytesIO(data)).infolist())
        if unpacked <= max_unpacked:
            # openpyxl gives either the formulas or their stored values, so both are loaded.
            values = openpyxl.load_workbook(io.BytesIO(data), read_only=True, data_only=True)
            formulas = openpyxl.load_workbook(io.BytesIO(data), read_only=True)
            sheets = list(zip(values.worksheets, formulas.worksheets, strict=True))
    except Exception as error:  # A damaged workbook can raise almost anything.
        raise TableError(f"This is not a readable xlsx file: {error}.") from error
    check_limit(unpacked, max_unpacked, "unpacked bytes", "no table needs so many")
    return [Grid(_rows(_read_sheet(*sheet))) for sheet in sheets]


def _read_sheet(values: Any, formulas: Any) -> Iterator[tuple[int, list[Any]]]:
    try:
        values.reset_dimensions()  # Some programs write a wrong size.
        formulas.reset_dimensions()
        rows = zip(values.iter_rows(), formulas.iter_rows(), strict=True)
        for line, (value_cells, formula_cells) in enumerate(rows, 1):
            yield line, list(map(_stored_value, value_cells, formula_cells))
    except Exception as error:
        raise TableError(f"Sheet {values.title!r} is damaged: {error}.") from error


def _stored_value(value_cell: Any, formula_cell: Any) -> Any:
    is_formula = formula_cell.data_type == "f"
    is_empty = value_cell.value is None and value_cell.data_type == "n"
    return UnsavedFormula(formula_cell.coordinate) if is_formula and is_empty else value_cell.value
