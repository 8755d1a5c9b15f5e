"""Tables from benchmark records. Each ± is one standard error."""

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


def speed_table(records: Sequence[Record]) -> pd.DataFrame:
    """Seconds, speed-up over PairwiseGP in the same process, and peak memory."""
    rows = [
        {
            "answers": run.answers,
            "function": run.function,
            "path": path,
            "seconds": np.log(cost["seconds"]),
            "times faster": np.log(
                run.result.get("pairwise-gp", {}).get("seconds", np.nan) / cost["seconds"]
            ),
            "peak MB": cost["peak_mb"],
        }
        for run in finished(records, "speed_run").itertuples()
        for path, cost in run.result.items()
    ]
    if not rows:
        return pd.DataFrame()
    how = {"seconds": geometric_text, "times faster": geometric_text, "peak MB": "max"}
    return pd.DataFrame(rows).groupby(["answers", "function", "path"]).agg(how).round()


def startup_table(records: Sequence[Record]) -> pd.DataFrame:
    """Seconds of each part of start-up."""
    runs = pd.DataFrame([r["result"] for r in records if r["status"] == "ok"])
    return pd.DataFrame({"seconds": {name: mean_text(runs[name]) for name in runs}})


def study_table(records: Sequence[Record]) -> pd.DataFrame:
    """The wait per answer in each space."""
    rows = {}
    runs = finished(records, "study_run").reindex(columns=["space", "result"])
    for space, group in runs.groupby("space"):
        waits = np.array(group.result.tolist())
        rows[space] = {
            "mean seconds": mean_text(waits.mean(1)),
            "last ten": mean_text(waits[:, -10:].mean(1)),
            "longest": f"{waits.max():.2g}",
        }
    return pd.DataFrame(rows).T.rename_axis("space")


def predict_table(records: Sequence[Record], ours: str) -> pd.DataFrame:
    """Held-out figures, and each method's paired excess of log-loss over ours."""
    runs = finished(records, records[0]["job"])
    if runs.empty:
        return runs
    runs["train"] = runs.train.astype(object).where(runs.train.notna(), "all")
    runs = runs.join(pd.DataFrame(runs.result.tolist())).set_index(["train", "seed"])
    exact, rows = runs.log_loss[runs.method == ours], {}
    for (train, method), group in runs.groupby(["train", "method"], sort=False):
        count, predicted, hits = np.sum(group.bins.tolist(), axis=0)
        rows[train, method] = {
            "splits": len(group),
            "log-loss": mean_text(group.log_loss),
            f"over {ours}": "" if method == ours else mean_text(group.log_loss - exact),
            "accuracy": mean_text(group.accuracy),
            "calibration error": f"{np.abs(predicted - hits).sum() / count.sum():.3f}",
            "fit seconds": mean_text(group.seconds),
        }
    return pd.DataFrame(rows).T.rename_axis(["train", "method"])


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


def evidence_table(records: Sequence[Record]) -> pd.DataFrame:
    """Each approximation's error, and the evidence lost by trusting its best lengthscales."""

    def compare(result: dict[str, Any]) -> dict[str, dict[str, float]]:
        exact = np.array(result["exact"]["values"])
        return {
            method: {
                "mean absolute error": float(np.abs(found["values"] - exact).mean()),
                "loss at its maximum": float(exact.max() - exact[np.argmax(found["values"])]),
                "seconds": found["seconds"],
            }
            for method, found in result.items()
        }

    return nested_table([{"result": compare(r["result"])} for r in records if "result" in r])


def answer_kind_table(records: Sequence[Record]) -> pd.DataFrame:
    """Final regret, and the questions needed to match the final regret of duels alone."""
    runs = finished(records, "answer_kind_run")
    if runs.empty:
        return runs
    runs = runs.set_index(["kind", "function", "seed"]).sort_index().result
    rng, rows = np.random.default_rng(0), {}
    for kind, plain in (
        ("ranking of 4", "duel"),
        ("duel or tie", "duel"),
        ("duel or tie", "duel, guessing"),
    ):
        pairs = pd.concat([runs[kind], runs[plain]], axis=1).dropna()
        logs = log_regret(np.array(pairs.to_numpy().tolist()))
        resampled = [logs[rng.integers(len(logs), size=len(logs))] for _ in range(500)]
        low, high = np.quantile([_needed(s) for s in resampled], [0.05, 0.95], method="nearest")
        rows[kind, plain] = {
            "pairs": len(logs),
            "final regret ratio": geometric_text(logs[:, 0, -1] - logs[:, 1, -1]),
            f"questions to match {logs.shape[-1]}": f"{_needed(logs):g}",
            "90% interval": f"{low:g} to {high:g}",
        }
    return pd.DataFrame(rows).T.rename_axis(["answers", "against"])


def _needed(logs: np.ndarray) -> float:
    richer, plain = logs.mean(0)
    reached = np.flatnonzero(richer <= plain[-1])
    return reached[0] + 1 if len(reached) else np.inf


def soak_table(records: Sequence[Record]) -> pd.DataFrame:
    """Memory after each quarter of the studies."""
    rows = {
        run.steps: {
            "studies": run.result["studies"],
            **{
                f"MB at {quarter}/4": round(
                    run.result["memory_mb"][(run.result["studies"] - 1) * quarter // 4] or 0
                )
                for quarter in (1, 2, 3, 4)
            },
        }
        for run in finished(records, "soak_run").itertuples()
    }
    return pd.DataFrame(rows).T.rename_axis("steps")


def markdown(table: pd.DataFrame) -> str:
    """A table as Markdown that also reads well in a terminal."""
    flat = table.reset_index().rename(columns={"index": ""})
    rows = [[str(cell) for cell in row] for row in (flat.columns, *flat.to_numpy(object))]
    widths = [max(3, *map(len, column)) for column in zip(*rows, strict=True)]
    rows.insert(1, ["-" * width for width in widths])
    lines = (" | ".join(map(str.ljust, row, widths)) for row in rows)
    return "\n".join(f"| {line} |" for line in lines)
