"""Many consecutive steps in one process, to find rare failures and leaks."""

from __future__ import annotations

import gc
from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd

from botorch_skewpref.benchmarks._results import Record, finished, memory_mb
from botorch_skewpref.study import Categorical, Constraint, Integer, Real, Study

_STRATEGIES = ("default",) * 4 + ("hb-ei", "hb-ucb", "hb-bvei", "ep-ei", "ep-muc", "duel-ts")


def soak_run(steps: int, seed: int) -> dict[str, Any]:
    """Fit and suggest `steps` times, over studies of varied spaces, people and answers.

    Returns:
        The number of `"studies"`, and the process's `"memory_mb"` after each of them.
    """
    rng = np.random.default_rng(seed)
    memory = []
    left = steps
    while left:
        study = _random_study(rng)
        length = min(int(rng.integers(5, 80)), left)
        taste = rng.normal(size=len(study.space))
        noise = rng.choice([0, 0, 0.1, 10])
        study.tell(study.ask(), 0)
        for _ in range(length):
            query = study.ask(3 if rng.random() < 0.05 else 2)
            seen = np.sin(study.encode(query.options).numpy()) @ taste
            order = np.argsort(noise * rng.normal(size=len(seen)) - seen).tolist()
            study.tell(query, ranking=[order] if rng.random() < 0.03 else order)
        study.best()
        left -= length
        gc.collect()
        memory.append(memory_mb("VmRSS"))
    return {"studies": len(memory), "memory_mb": memory}


def _random_study(rng: np.random.Generator) -> Study:
    kinds = [
        Real(0, 3),
        Real(-1e4, 1e4),
        Real(1e-6, 1, log=True),
        Integer(0, 4),
        Categorical([*"abc"]),
    ]
    space: dict[str, Any] = {f"x{j}": kinds[rng.integers(5)] for j in range(rng.integers(1, 9))}
    constraints = []
    if rng.random() < 0.1:
        space |= {"a": Real(0, 1), "b": Real(0, 1)}
        constraints = [Constraint({"a": 1, "b": 1}, low=rng.choice([0.0, 1.0]), high=1)]
    strategy = str(rng.choice(_STRATEGIES))
    seed = int(rng.integers(2**31))
    return Study(space, seed=seed, constraints=constraints, strategy=strategy, initial_queries=1)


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
