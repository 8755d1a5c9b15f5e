"""Tables from the records of `regret_run`."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd

from botorch_skewpref.benchmarks._results._runner import Record
from botorch_skewpref.benchmarks._results._summaries import (
    finished,
    geometric_text,
    log_regret,
    mean_text,
)
from botorch_skewpref.benchmarks._simulation import FAMILIES

CHECKPOINTS = (15, 40, 100)
_RUN = ["function", "noisy", "seed"]


def regret_table(records: Sequence[Record]) -> pd.DataFrame:
    """Summarise `regret_run` records of one length and protocol.

    Returns:
        By method: its runs, failures and seconds per duel, and the geometric mean of the final
        regret of its best option shown and of its recommendation.
    """
    shown = _log_regrets(records)
    recommendations = _log_regrets(records, recommended=True)
    rows = {}
    for method in dict.fromkeys(r["settings"]["method"] for r in records):
        own = shown[shown.method == method]
        own_recommended = recommendations[recommendations.method == method]
        total = sum(r["settings"]["method"] == method for r in records)
        rows[method] = {
            "runs": total,
            "failed": total - len(own),
            "exact answers": geometric_text(own.log[own.noisy == 0]),
            "noisy answers": geometric_text(own.log[own.noisy == 1]),
            "recommended, exact": geometric_text(own_recommended.log[own_recommended.noisy == 0]),
            "recommended, noisy": geometric_text(own_recommended.log[own_recommended.noisy == 1]),
            "seconds per duel": mean_text(
                [r["seconds"][-1] / len(r["seconds"]) for r in own.result]
            ),
        }
    return pd.DataFrame(rows).T.rename_axis("method")


def regret_ratios(
    records: Sequence[Record], method: str, recommended: bool = False, duels: int | None = None
) -> pd.DataFrame:
    """Compare one method with each other, over the runs that both finished.

    Args:
        records: Of `regret_run`, with one length and protocol.
        method: The one to compare.
        recommended: Whether to score the maximiser of the mean, or the best option shown.
        duels: After how many duels; by default, all.

    Returns:
        By rival: the paired geometric mean of `method`'s regret over the rival's.
    """
    logs = _log_regrets(records, recommended, duels).pivot(
        index=_RUN, columns="method", values="log"
    )
    noisy, function = (logs.index.get_level_values(name) for name in ("noisy", "function"))
    parts = {"all": noisy == noisy, "exact": noisy == 0, "noisy": noisy == 1}
    parts |= {name: function.isin(members) for name, members in FAMILIES.items()}
    parts = {name: at for name, at in parts.items() if name not in FAMILIES or at.any()}
    rows = {}
    for rival in logs.columns.drop(method) if method in logs else []:
        gap = logs[method] - logs[rival]
        rows[rival] = {
            "pairs": gap.count(),
            **{n: geometric_text(gap[at]) for n, at in parts.items()},
        }
    return pd.DataFrame(rows).T.rename_axis(f"{method} over")


def regret_ratios_by_score(records: Sequence[Record], method: str, duels: int) -> pd.DataFrame:
    """`regret_ratios` of both scores, at each checkpoint up to `duels`."""
    tables = {
        (count, score): regret_ratios(records, method, score == "recommended", count)
        for count in (*(c for c in CHECKPOINTS if c < duels), duels)
        for score in ("best shown", "recommended")
    }
    return pd.concat(tables, names=["duels", "score"])


def _log_regrets(
    records: Sequence[Record], recommended: bool = False, duels: int | None = None
) -> pd.DataFrame:
    def score(result: dict[str, Any]) -> float:
        count = len(result["regret"]) - 1 if duels is None else duels
        # The results of release 0.1 have no recommendation.
        recommendations = result.get("recommended", {}).get(str(count), np.nan)
        return recommendations if recommended else result["regret"][count]

    runs = finished(records, "regret_run").reindex(columns=["method", *_RUN, "result"])
    return runs.assign(log=[log_regret(score(result)) for result in runs.result])
