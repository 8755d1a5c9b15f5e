"""Exports answers as a table in the long layout."""

from __future__ import annotations

import csv
import io
import math
import re
from collections.abc import Mapping, Sequence
from contextlib import suppress
from pathlib import Path
from typing import TYPE_CHECKING, Any

from botorch_skewpref.inference import tiers_of
from botorch_skewpref.study._search_space import Answer, Categorical, Space, Vector
from botorch_skewpref.study._storage import StudyError
from botorch_skewpref.study._tables._layouts import (
    ANSWER_ROLES,
    ATTRS_KEY,
    MISSING,
    ROLES,
    SQLITE_SIGNATURE,
    Kind,
    column_key,
    encode_frame,
    format_declaration,
    is_declaration,
)
from botorch_skewpref.study._tables._spellings import category_key

if TYPE_CHECKING:
    import pandas as pd


def to_dataframe(space: Space, answers: Mapping[int, Answer]) -> pd.DataFrame:
    """One row for each option of each answer. Its `attrs` say what each column holds."""
    import pandas as pd

    names = [*space.labels, *space.parameters]
    role_columns = _role_columns(answers)
    prefix = _role_prefix(list(role_columns), names)
    columns = {prefix + role: cells for role, cells in role_columns.items()}
    meanings = {prefix + role: role for role in role_columns}
    for name in names:
        columns[name] = [option[name] for answer in answers.values() for option in answer.options]
        meanings[name] = _kind(name, space).value

    frame = pd.concat([_as_series(cells) for cells in columns.values()], axis=1)
    frame.columns = pd.Index(list(columns), dtype=_as_series(list(columns)).dtype)
    frame.attrs[ATTRS_KEY] = meanings
    return frame


def write_csv(frame: pd.DataFrame, path: str | Path) -> None:
    """Write a frame of `to_dataframe` as UTF-8, with a byte-order mark if Excel needs one."""
    target = Path(path).expanduser()
    if _is_database(target):
        raise StudyError(f"{path} is a database, perhaps a study's own file. Export to another.")
    headings, *rows = encode_frame(frame)
    meanings = frame.attrs[ATTRS_KEY]
    if _needs_declaration(meanings):
        headings.append(format_declaration(meanings))
        rows = [[*row, ""] for row in rows]
    buffer = io.StringIO()
    csv.writer(buffer).writerows([headings, *rows])
    text = buffer.getvalue()
    target.write_bytes(text.encode("utf-8" if text.isascii() else "utf-8-sig"))


def _as_series(cells: list[Any]) -> pd.Series:
    import pandas as pd

    series = pd.Series(cells, dtype=object)
    # Inferring the type of a mixed column would turn its `None` into NaN.
    if len(set(map(type, cells))) == 1:
        with suppress(UnicodeEncodeError):  # pyarrow's strings cannot hold a lone surrogate.
            return series.infer_objects()
    return series


def _role_columns(answers: Mapping[int, Answer]) -> dict[str, list[Any]]:
    """The cells of each role that these answers need. Tied options share a rank."""
    fields = [role for role in ANSWER_ROLES if role in Answer._fields]
    columns: dict[str, list[Any]] = {
        r: [] for r in ("person", "query", "rank", "rejected", *fields)
    }
    for query, answer in answers.items():
        ranks: dict[int, int] = {}
        for tier in tiers_of(answer.ranking):
            ranks |= dict.fromkeys(tier, len(ranks) + 1)
        if len(answer.options) == 1:
            ranks.clear()  # With a rank, it would look like a query whose other rows are lost.
        for i in range(len(answer.options)):
            for field in fields:
                columns[field].append(getattr(answer, field))
            columns["query"].append(query)
            columns["rank"].append(ranks.get(i))
            columns["rejected"].append(int(i in answer.rejected))
    for field in fields:
        if all(cell is None for cell in columns[field]):
            del columns[field]
        elif field != "person":
            columns[field] = [math.nan if cell is None else cell for cell in columns[field]]
    # All that an answer about one option says is whether it was rejected.
    if not any(answer.rejected or len(answer.options) == 1 for answer in answers.values()):
        del columns["rejected"]
    return columns


def _role_prefix(roles: Sequence[str], names: Sequence[str]) -> str:
    """The underscores that keep the roles' headings apart from the parameters' names."""
    taken = {name.casefold() for name in names}
    prefix = ""
    while any(prefix + role in taken for role in (*roles, "chosen")):
        prefix += "_"
    return prefix


def _kind(name: str, space: Space) -> Kind:
    if name in space.labels:
        return Kind.LABEL
    parameter = space.parameters[name]
    if isinstance(parameter, Vector):
        return Kind.VECTOR
    if isinstance(parameter, Categorical) and not _is_plain_text(parameter.values):
        return Kind.CATEGORY
    return Kind.INPUT


def _is_plain_text(categories: Sequence[Any]) -> bool:
    """Whether these categories would be read back unchanged without a declaration."""
    if not all(isinstance(category, str) for category in categories):
        return False
    keys = {category_key(category) for category in categories}
    has_decimal_comma = any(re.search(r"\d,\d", category) for category in categories)
    return len(keys) == len(categories) and keys.isdisjoint(MISSING) and not has_decimal_comma


def _needs_declaration(meanings: Mapping[str, str]) -> bool:
    """Whether the headings and cells alone would be read as something else."""
    # Undeclared, these headings are parameters, as stored exports may have them.
    if not {"confidence", "seconds"}.isdisjoint(meanings.values()):
        return True
    names = [name for name, meaning in meanings.items() if meaning not in ROLES]
    if any(meanings[name] != Kind.INPUT or is_declaration(name) for name in names):
        return True
    keys = {column_key(name).strip("_") for name in names}
    reserved = {""}.union(*(role.headings for role in ROLES.values()))
    return len(keys) < len(names) or not keys.isdisjoint(reserved)


def _is_database(path: Path) -> bool:
    if not path.is_file():
        return False
    with path.open("rb") as file:
        return file.read(len(SQLITE_SIGNATURE)) == SQLITE_SIGNATURE
