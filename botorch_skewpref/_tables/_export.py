"""Answers as a table in the long layout."""

from __future__ import annotations

import csv
import io
from collections.abc import Mapping
from pathlib import Path
from typing import TYPE_CHECKING, Any

from botorch_skewpref._spaces import Answer

if TYPE_CHECKING:
    import pandas as pd


def to_dataframe(names: list[str], answers: Mapping[int, Answer]) -> pd.DataFrame:
    """One row for each option of each answer. Options not told apart share a rank."""
    import pandas as pd

    rows = []
    for query, (options, ranking) in answers.items():
        ranks: dict[int, int] = {}
        for group in ranking:
            ranks |= dict.fromkeys(group if isinstance(group, list) else [group], len(ranks) + 1)
        rows += [[query, ranks[i], *options[i].values()] for i in sorted(ranks)]
    clash = {name.casefold() for name in names} & {"query", "rank", "chosen"}
    own = ["_query", "_rank"] if clash else ["query", "rank"]
    frame = pd.DataFrame(rows, columns=[*own, *names], dtype=object)
    # Inferring the type of a mixed column would turn its `None` into NaN.
    uniform = [name for name in frame if len(set(map(type, frame[name]))) == 1]
    frame[uniform] = frame[uniform].infer_objects()
    return frame


def write_csv(frame: pd.DataFrame, path: Path) -> None:
    """Write UTF-8, with the mark that Excel needs if there is more than ASCII."""
    text = io.StringIO()
    rows = [list(frame.columns), *frame.itertuples(index=False)]
    csv.writer(text).writerows([_inert(cell) for cell in row] for row in rows)
    body = text.getvalue()
    path.write_bytes(body.encode("utf-8" if body.isascii() else "utf-8-sig"))


def _inert(cell: Any) -> Any:
    """Put an apostrophe before text that a spreadsheet could take for a formula or number."""
    if isinstance(cell, str):
        return cell if cell[:1].isalpha() or cell[:1] == "_" else f"'{cell}"
    return str(cell)
