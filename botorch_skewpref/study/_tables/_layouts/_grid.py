"""From a file, however it was saved, to rows of cells."""

from __future__ import annotations

import codecs
import csv
import io
import re
import warnings
import zipfile
from collections.abc import Iterable, Iterator
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Any, NamedTuple

from botorch.exceptions import InputDataWarning

from botorch_skewpref._utils import MAX_FILE_BYTES, check_limit
from botorch_skewpref.study._tables._layouts._cells import Row, TableError, UnsavedFormula
from botorch_skewpref.study._tables._layouts._declaration import ATTRS_KEY, Kind, format_declaration
from botorch_skewpref.study._tables._layouts._text import escape, tidy, tidy_cell

if TYPE_CHECKING:
    import pandas as pd

SQLITE_SIGNATURE = b"SQLite format 3"
_DELIMITERS = ",;\t|"
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8"),
)
_MAX_CELLS = 30_000_000


class Grid(NamedTuple):
    """One way to read a file: a sheet, or text split at a delimiter."""

    rows: Iterator[Row]
    delimiter: str | None


def read_grids(source: Any, encoding: str | None) -> list[Grid]:
    """Every plausible reading of a file or DataFrame. The header decides among them."""
    if hasattr(source, "itertuples"):
        headings, *rows = encode_frame(source)
        if ATTRS_KEY in source.attrs:
            headings.append(format_declaration(source.attrs[ATTRS_KEY]))
        return [Grid(_rows(enumerate([headings, *rows], 1)), None)]
    path = Path(source).expanduser()
    try:
        with path.open("rb") as file:
            _check_size(path.stat().st_size)
            data = file.read(MAX_FILE_BYTES + 1)
    except OSError as error:
        raise TableError(f"Cannot read {source}: {error.strerror}.") from error
    _check_size(len(data))
    if data.startswith(b"PK\x03\x04"):
        return _sheets(data)
    if data.startswith(b"\xd0\xcf\x11\xe0"):
        raise TableError("This is an old or protected Excel file. Save it as xlsx or CSV.")
    if data.startswith(SQLITE_SIGNATURE):
        raise TableError(
            f"{source} is a database, perhaps a study, and not a table. Open a study with "
            "`Study.load` "
            "or `skewpref show`."
        )
    text = _decode(data, encoding)
    if not tidy(text):
        raise TableError(f"No header found: {source} is empty.")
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


def _sheets(data: bytes) -> list[Grid]:
    import openpyxl

    def value_of(stored: Any, typed: Any) -> Any:
        unsaved = typed.data_type == "f" and stored.value is None and stored.data_type == "n"
        return UnsavedFormula(typed.coordinate) if unsaved else stored.value

    def guarded(sheet: Any, formulas: Any) -> Iterator[tuple[int, Any]]:
        try:
            sheet.reset_dimensions()  # Some programs write a wrong size.
            formulas.reset_dimensions()
            for line, cells in enumerate(
                zip(sheet.iter_rows(), formulas.iter_rows(), strict=True), 1
            ):
                yield line, list(map(value_of, *cells))
        except Exception as error:
            raise TableError(f"Sheet {sheet.title!r} is damaged: {error}.") from error

    try:
        unpacked = sum(part.file_size for part in zipfile.ZipFile(io.BytesIO(data)).infolist())
        if unpacked <= 10 * MAX_FILE_BYTES:
            load = partial(openpyxl.load_workbook, read_only=True)
            books = [load(io.BytesIO(data), data_only=only).worksheets for only in (True, False)]
    except Exception as error:  # A damaged workbook can raise almost anything.
        raise TableError(f"This is not a readable xlsx file: {error}.") from error
    check_limit(unpacked, 10 * MAX_FILE_BYTES, "unpacked bytes", "no table needs so many")
    return [Grid(_rows(guarded(*sheets)), None) for sheets in zip(*books, strict=True)]


def _decode(data: bytes, encoding: str | None) -> str:
    encoding = encoding or next((name for mark, name in _MARKS if data.startswith(mark)), None)
    if encoding is None and data.count(0) > len(data) / 4:
        encoding = "utf-16-le" if data[1::2].count(0) > data[::2].count(0) else "utf-16-be"
    try:
        text = data.decode(encoding or "utf-8")
    except LookupError as error:
        raise TableError(f"{encoding!r} is not a text encoding.") from error
    except UnicodeDecodeError as error:
        if encoding is not None or _is_mostly_utf8(data):
            line = len((data[: error.start] + b".").splitlines())
            raise TableError(
                f"Line {line} is not valid {encoding or 'UTF-8, though the rest is'}. Correct it, "
                "or give `encoding`."
            ) from error
        text = _decode_legacy(data)
    if "\0" in text:
        raise TableError("This is not a text file. Save it as CSV, TSV or xlsx.")
    return text


def _is_mostly_utf8(data: bytes) -> bool:
    """A legacy code page makes a valid sequence of several bytes only by rare chance."""
    text = data.decode("utf-8", errors="replace")
    invalid = text.count("\ufffd")
    return len(re.findall(r"[^\x00-\x7f]", text)) - invalid >= invalid


def _decode_legacy(data: bytes) -> str:
    """Western code pages look alike in a short file, so the commonest is tried first."""
    from charset_normalizer import from_bytes

    encoding, text = "cp1252", data.decode("cp1252", errors="replace")
    if "\ufffd" in text or re.search(r"[^\x00-\x7f]{3}", text):
        if (guess := from_bytes(data).best()) is None:
            raise TableError("The text encoding is unknown. Give `encoding`, or save as UTF-8.")
        encoding, text = guess.encoding, str(guess)
    example = re.search(r"\w{0,20}[^\x00-\x7f]+\w{0,20}", text)
    warnings.warn(
        f"The file is not UTF-8, and was read as {encoding}. If {example and example[0]!r} "
        "looks wrong, give `encoding`.",
        InputDataWarning,
        stacklevel=2,
    )
    return text
