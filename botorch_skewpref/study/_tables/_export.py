"""Answers as a table in the long layout."""

from __future__ import annotations

import csv
import io
from collections.abc import Mapping
from pathlib import Path
from typing import TYPE_CHECKING, Any

from botorch_skewpref.inference import tiers_of
from botorch_skewpref.study._search_space import Answer

if TYPE_CHECKING:
    import pandas as pd

_ROLES = ("person", "query", "rank", "rejected")
_OPTIONAL = ("person", "rejected")
_EMPTY = object()


def to_dataframe(names: list[str], answers: Mapping[int, Answer]) -> pd.DataFrame:
    """One row for each option of each answer. Options not told apart share a rank."""
    import pandas as pd

    rows = []
    for query, answer in answers.items():
        ranks: dict[int, int] = {}
        for tier in tiers_of(answer.ranking):
            ranks |= dict.fromkeys(tier, len(ranks) + 1)
        for i, option in enumerate(answer.options):
            own = [answer.person, query, ranks.get(i), int(i in answer.rejected)]
            rows.append(own + [option[name] for name in names])
    frame = pd.DataFrame(rows, columns=[*range(len(_ROLES)), *names], dtype=object)
    unused = [j for j, role in enumerate(_ROLES) if role in _OPTIONAL and not frame[j].any()]
    frame = frame.drop(columns=unused)
    reserved = {"chosen", *(role for j, role in enumerate(_ROLES) if j not in unused)}
    prefix = "_" if reserved & {name.casefold() for name in names} else ""
    frame = frame.rename(columns={j: prefix + role for j, role in enumerate(_ROLES)})
    # Inferring the type of a mixed column would turn its `None` into NaN.
    uniform = [name for name in frame if len(set(map(type, frame[name]))) == 1]
    frame[uniform] = frame[uniform].infer_objects()
    return frame


def write_csv(frame: pd.DataFrame, path: Path) -> None:
    """Write UTF-8, with the mark that Excel needs if there is more than ASCII."""
    text = io.StringIO()
    # A category can be `None`. Before the parameters, it is an empty cell.
    roles = next(j for j, name in enumerate(frame) if name in ("query", "_query")) + 2
    rows = [list(frame.columns)]
    for row in frame.itertuples(index=False):
        rows.append([_EMPTY if cell is None and j < roles else cell for j, cell in enumerate(row)])
    csv.writer(text).writerows([_inert(cell) for cell in row] for row in rows)
    body = text.getvalue()
    path.write_bytes(body.encode("utf-8" if body.isascii() else "utf-8-sig"))


def _inert(cell: Any) -> Any:
    """Put an apostrophe before text that a spreadsheet could take for a formula or number."""
    if cell is _EMPTY:
        return ""
    if isinstance(cell, str):
        return cell if cell[:1].isalpha() or cell[:1] == "_" else f"'{cell}"
    return str(cell)
