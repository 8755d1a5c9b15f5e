"""The parts that the experiments' tables share. Each ± is one standard error."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np
import pandas as pd

from botorch_skewpref.benchmarks._results._runner import Record

REGRET_FLOOR = 1e-3


def finished(records: Iterable[Record], job: str) -> pd.DataFrame:
    """A row for each successful run of `job`: its settings, and its `result`."""
    done = (r for r in records if r["job"] == job and r["status"] == "ok")
    return pd.DataFrame([{**r["settings"], "result": r["result"]} for r in done])


def mean_text(values: Any) -> str:
    """A mean with its standard error."""
    series = pd.Series(values, dtype=float).dropna()
    error = f" ± {series.sem():.2g}" if len(series) > 1 else ""
    return f"{series.mean():.3g}{error}" if len(series) else ""


def geometric_text(logs: Any) -> str:
    """A geometric mean from logarithms, with its relative standard error."""
    series = pd.Series(logs, dtype=float).dropna()
    error = f" ± {series.sem():.0%}" if len(series) > 1 else ""
    return f"{np.exp(series.mean()):.3g}{error}" if len(series) else ""


def log_regret(regret: Any) -> np.ndarray:
    """The logarithm of regret, floored."""
    return np.log(np.maximum(regret, REGRET_FLOOR))


def nested_table(records: Sequence[Record]) -> pd.DataFrame:
    """The means of results of the form `{row: {column: number}}`, over all runs."""
    cells: dict[str, dict[str, list[float]]] = {}
    for record in records:
        for row, columns in record.get("result", {}).items():
            for column, value in columns.items():
                if isinstance(value, float):
                    cells.setdefault(row, {}).setdefault(column, []).append(value)
    return pd.DataFrame(
        {r: {c: mean_text(v) for c, v in cs.items()} for r, cs in cells.items()}
    ).T.fillna("")


def markdown(table: pd.DataFrame) -> str:
    """A table as Markdown that also reads well in a terminal."""
    flat = table.reset_index().rename(columns={"index": ""})
    rows = [[str(cell) for cell in row] for row in (flat.columns, *flat.to_numpy(object))]
    widths = [max(3, *map(len, column)) for column in zip(*rows, strict=True)]
    rows.insert(1, ["-" * width for width in widths])
    lines = (" | ".join(map(str.ljust, row, widths)) for row in rows)
    return "\n".join(f"| {line} |" for line in lines)
