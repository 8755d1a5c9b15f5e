"""Reads JSON and JSON Lines as rows of values."""

from __future__ import annotations

import json
import re
from collections import Counter
from functools import partial
from typing import Any

from botorch_skewpref.study._tables._layouts._cells import TableError

_Lines = list[tuple[int, list[Any]]]
# pandas's own reader would take codes for numbers and dates. Long whole numbers stay exact as text.
_loads = partial(json.loads, parse_int=str)
_START = re.compile(r'\s*(\{\s*"|\[\s*[\[{])')
_COMMENT = re.compile(r"^(#|//|```)[^\r\n]*", re.MULTILINE)
EITHER_ORIENT = (
    "The outer keys of this JSON object could be the columns or the rows, which give different "
    'answers. Save it with `orient="split"`, or as CSV. If it is one record, put it in a list.'
)


def is_json(text: str) -> bool:
    """Whether text starts as an object does, or as a list of objects or of rows."""
    return _START.match(_COMMENT.sub("", text[:10_000])) is not None


def read_json(text: str) -> list[_Lines]:
    """For each way to read it, the headings and then the rows, each with its line or number."""
    text = _COMMENT.sub("", text)
    lines = {n: line for n, line in enumerate(re.split(r"\r\n?|\n", text), 1) if line.strip()}
    try:
        if len(lines) > 1 and _is_object(next(iter(lines.values()))):
            return [_from_records({n: _parse(line, n) for n, line in lines.items()})]
        document = _parse(text, 1)
        return _from_labelled(document) or [_from_document(document)]
    except RecursionError:
        raise TableError("This JSON is nested too deeply to be a table.") from None


def _is_object(line: str) -> bool:
    try:
        return isinstance(_loads(line), dict)
    except ValueError:
        return False


def _parse(text: str, first_line: int) -> Any:
    try:
        return _loads(text)
    except json.JSONDecodeError as error:
        line = first_line + error.lineno - 1
        raise TableError(f"Line {line} is not valid JSON: {error.msg}.") from error


def _from_labelled(document: Any) -> list[_Lines]:
    """An object of objects with names for keys: by column, by row, or as one nested record."""
    if not isinstance(document, dict) or not _is_list_of(list(document.values()), dict):
        return []
    inner = dict.fromkeys(key for values in document.values() for key in values)
    if len(inner) > 1 and inner.keys() == document.keys():  # A matrix.
        raise TableError(EITHER_ORIENT)
    if all(map(str.isdigit, inner)) or all(map(str.isdigit, document)):
        return []
    by_column = [{name: column.get(key) for name, column in document.items()} for key in inner]
    readings = [by_column, list(document.values())]
    if not _has_recurring_name(by_column):
        readings.append([document])
    return list(map(_from_document, readings))


def _has_recurring_name(records: list[dict[str, Any]]) -> bool:
    """Items recur from row to row, but seldom from one parameter of an option to another."""
    counts = Counter(v for record in records for v in set(filter(_is_name, record.values())))
    return any(count > 1 for count in counts.values())


def _is_name(value: Any) -> bool:
    return isinstance(value, str) and value[:1].isalpha()


def _from_document(document: Any) -> _Lines:
    """Any `orient` of `DataFrame.to_json`, or an object with one list of records."""
    if isinstance(document, list):
        if all(isinstance(row, list) for row in document):
            return list(enumerate(document, 1))
        return _from_records(dict(enumerate(document, 2)))
    if isinstance(document.get("columns"), list) and _is_list_of(document.get("data"), list):
        columns, rows, index = document["columns"], document["data"], document.get("index")
        is_square = isinstance(index, list) and len(index) == len(rows) == len(columns) > 1
        if is_square and set(map(str, index)) == set(map(str, columns)):  # A matrix.
            columns = ["", *columns]
            rows = [[label, *row] for label, row in zip(index, rows, strict=True)]
        return _from_document([columns, *rows])
    if len(lists := [value for value in document.values() if _is_list_of(value, dict)]) == 1:
        return _from_document(lists[0])
    if _is_list_of(list(document.values()), list):
        if len(set(map(len, document.values()))) > 1:
            raise TableError("The lists of this JSON object differ in length, so are no columns.")
        return list(
            enumerate([list(document), *map(list, zip(*document.values(), strict=True))], 1)
        )
    if _is_list_of(list(document.values()), dict):
        if all(key.isdigit() for key in document):
            return _from_document(list(document.values()))
        index = dict.fromkeys(key for column in document.values() for key in column)
        if all(key.isdigit() for key in index):
            return _from_document([{n: c.get(key) for n, c in document.items()} for key in index])
    return _from_document([document])


def _is_list_of(value: Any, kind: type) -> bool:
    return isinstance(value, list) and bool(value) and all(isinstance(v, kind) for v in value)


def _from_records(records: dict[int, Any]) -> _Lines:
    """The keys of an inner object become headings such as `a.price`."""
    import pandas as pd

    for line, record in records.items():
        if not isinstance(record, dict):
            raise TableError(f"Line {line}: each record must be a JSON object.")
    frame = pd.json_normalize(list(records.values()))
    rows = frame.astype(object).where(frame.notna(), None).to_numpy().tolist()
    return [(1, list(frame.columns)), *zip(records, rows, strict=True)]
