"""Time, memory and accuracy of ranking a table of many named items."""

from __future__ import annotations

import math
import tempfile
import time
from pathlib import Path

import numpy as np
import pandas as pd
from scipy.optimize import minimize
from scipy.special import expit, log_expit
from scipy.stats import spearmanr

from botorch_skewpref._utils import Array
from botorch_skewpref.benchmarks._results import in_new_process, memory_mb
from botorch_skewpref.study import Study

# The sd of each person's own utility of an item, where the shared utility has sd 1.
_PERSONAL_SD = 0.3


def many_items_run(items: int, duels: int, people: int, seed: int) -> dict[str, dict[str, float]]:
    """Read and rank simulated duels of numbered items, in a process of its own."""
    name = f"{items:,} items, {duels:,} duels, {people:,} people"
    return {name: in_new_process(rank_many_items, items, duels, people, seed)}


def rank_many_items(items: int, duels: int, people: int, seed: int) -> dict[str, float]:
    """Time `Study.from_table` and `ranking`, and compare the order with Bradley-Terry's."""
    utilities, table = _simulate(items, duels, people, seed)
    with tempfile.TemporaryDirectory() as folder:
        file = Path(folder) / "duels.csv"
        table.to_csv(file, index=False)
        start = time.perf_counter()
        cpu_start = time.process_time()
        ranking = Study.from_table(file, seed=seed).ranking()
    result = {
        "seconds": time.perf_counter() - start,
        "CPU seconds": time.process_time() - cpu_start,
        "peak MB": memory_mb("VmHWM") or math.nan,
    }
    order = [entry.option["item"] for entry in ranking]
    ours = [entry.utility for entry in ranking]
    theirs = _bradley_terry(table["winner"].to_numpy(), table["loser"].to_numpy(), items)[order]
    return result | {
        "Spearman with the truth": spearmanr(ours, utilities[order]).statistic,
        "Bradley-Terry's": spearmanr(theirs, utilities[order]).statistic,
        "with Bradley-Terry": spearmanr(ours, theirs).statistic,
    }


def _simulate(items: int, duels: int, people: int, seed: int) -> tuple[Array, pd.DataFrame]:
    """The shared utilities, and random duels that are judged with logistic noise."""
    rng = np.random.default_rng(seed)
    utilities = rng.normal(size=items)
    personal = utilities + _PERSONAL_SD * rng.normal(size=(people, items))
    judge = rng.integers(people, size=duels)
    first = rng.integers(items, size=duels)
    second = (first + rng.integers(1, items, size=duels)) % items
    first_won = personal[judge, first] - personal[judge, second] > rng.logistic(0, 0.5, duels)
    winner = np.where(first_won, first, second)
    loser = np.where(first_won, second, first)
    return utilities, pd.DataFrame({"judge": judge, "winner": winner, "loser": loser})


def _bradley_terry(winners: np.ndarray, losers: np.ndarray, items: int) -> Array:
    """The most probable strengths, under a weak normal prior that keeps them finite."""
    precision = 0.25

    def loss_and_gradient(strengths: Array) -> tuple[float, Array]:
        margins = strengths[winners] - strengths[losers]
        surprises = expit(-margins)
        gradient = np.bincount(losers, surprises, items) - np.bincount(winners, surprises, items)
        loss = precision * (strengths @ strengths) / 2 - log_expit(margins).sum()
        return loss, gradient + precision * strengths

    return minimize(loss_and_gradient, np.zeros(items), jac=True, method="L-BFGS-B").x
