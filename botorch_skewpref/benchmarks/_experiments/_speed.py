"""The wait from an answer to the next duel."""

from __future__ import annotations

import tempfile
import time
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
import pandas as pd
import torch
from botorch.acquisition import UpperConfidenceBound
from botorch.optim import optimize_acqf
from torch import Tensor

from botorch_skewpref.benchmarks._results import (
    Record,
    finished,
    geometric_text,
    in_new_process,
    isolated,
    mean_text,
    memory_mb,
)
from botorch_skewpref.benchmarks._simulation import (
    BASELINES,
    OPTIMIZER_SETTINGS,
    SimulatedPerson,
    StrategyMethod,
    get_problem,
    make_method,
)

PEER_PATHS = ("pairwise-gp", "optuna")
OWN_PATHS = ("one-name-changed", "cold-ucb", "cold-default", "warm-default")
PATHS = PEER_PATHS + OWN_PATHS
_WARM_STEPS = 8  # Two whole rounds of the default strategy.


def speed_run(paths: list[str], function: str, answers: int, seed: int) -> dict[str, Any]:
    """Time each path on the same random duels, one after another in a new process.

    Returns:
        By path, the `"seconds"` and the process's `"peak_mb"` so far. Ours come first.
    """
    order = sorted(paths, key=PATHS.index, reverse=True)
    return in_new_process(_measure, order, function, answers, seed)


def startup_run(seed: int) -> dict[str, float]:
    """Time the import, and the first duel with an empty and with a filled compiler cache."""
    with tempfile.TemporaryDirectory() as cache:
        first, second = (in_new_process(_start, seed, cache=cache) for _ in range(2))
    return {
        "import": second["import"],
        "first duel, compiling": first["result"],
        "first duel, cached": second["result"],
    }


def _duels(function: str, count: int, seed: int) -> Tensor:
    person = SimulatedPerson(get_problem(function, seed), noisy=True, seed=seed)
    return torch.stack([person.rank(person.random_options()) for _ in range(count)])


def _seconds(path: str, duels: Tensor) -> float:
    optimiser = make_method(path if path in BASELINES else "default", duels.shape[-1])

    def step(new: Tensor) -> None:
        optimiser.tell(new)
        if path == "cold-ucb" and isinstance(optimiser, StrategyMethod):
            ucb = UpperConfidenceBound(optimiser.model.condition_on_hallucination(), beta=4.0)
            optimize_acqf(ucb, optimiser.bounds, q=1, **OPTIMIZER_SETTINGS)
        else:
            optimiser.ask()

    if path != "warm-default":
        return _timed(step, duels)
    # An answer that surprises the model costs more, so several are averaged.
    step(duels[:-_WARM_STEPS])
    return float(np.mean([_timed(step, duel[None]) for duel in duels[-_WARM_STEPS:]]))


def _timed(action: Callable[[Tensor], None], duels: Tensor) -> float:
    start = time.perf_counter()
    action(duels)
    return time.perf_counter() - start


def _measure(paths: list[str], function: str, answers: int, seed: int) -> dict[str, Any]:
    duels = _duels(function, answers, seed)
    results = {}
    with isolated(seed):
        for path in paths:
            _seconds(path, duels[: _WARM_STEPS + 1])  # Start-up is measured by itself.
            results[path] = {"seconds": _seconds(path, duels), "peak_mb": memory_mb("VmHWM")}
    return results


def _start(seed: int) -> float:
    with isolated(seed):
        return _seconds("cold-default", _duels("branin", 10, seed))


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
