"""What richer answers gain over plain duels, in simulation."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np
import pandas as pd
import torch

from botorch_skewpref.benchmarks._results import Record, finished, geometric_text, log_regret
from botorch_skewpref.benchmarks._simulation import SimulatedPerson, best_shown, get_problem
from botorch_skewpref.models import PreferentialGP, SkewPreferentialGP
from botorch_skewpref.strategies import suggest_duel
from botorch_skewpref.study._surrogate import fitted

# By kind: how many options are shown, and what the person does when two of them are
# perceived less than one noise sd apart.
KINDS = {
    "duel": (2, "tells them apart"),
    "ranking of 4": (4, "tells them apart"),
    "duel, guessing": (2, "guesses"),
    "duel or tie": (2, "ties"),
}


def answer_kind_run(kind: str, function: str, seed: int, questions: int) -> list[float]:
    """The regret after each question to a noisy person; the first `d + 1` are random."""
    problem = get_problem(function, seed)
    k, when_close = KINDS[kind]
    person = SimulatedPerson(problem, noisy=True, seed=seed)
    bounds = torch.tensor([[0.0], [1.0]]).expand(2, problem.dim)
    model: PreferentialGP = SkewPreferentialGP(None, None)
    regrets = []
    for step in range(questions):
        random = step <= problem.dim
        options = person.random_options(k) if random else suggest_duel(model, bounds, k=k)
        seen = person.perceive(options)
        ranking = seen.argsort(descending=True).tolist()
        if (seen[0] - seen[1]).abs() < person.noise_sd and when_close != "tells them apart":
            ranking = [ranking] if when_close == "ties" else torch.randperm(2).tolist()
        model = fitted(model.condition_on_observations(options, rankings=[ranking]))
        regrets.append(round(problem.regret(best_shown(model)[None]).item(), 5))
    return regrets


def answer_kind_table(records: Sequence[Record]) -> pd.DataFrame:
    """Final regret, and the questions needed to match the final regret of duels alone."""
    runs = finished(records, "answer_kind_run")
    if runs.empty:
        return runs
    runs = runs.set_index(["kind", "function", "seed"]).sort_index().result
    rng = np.random.default_rng(0)
    rows = {}
    for kind, plain in (
        ("ranking of 4", "duel"),
        ("duel or tie", "duel"),
        ("duel or tie", "duel, guessing"),
    ):
        pairs = pd.concat([runs[kind], runs[plain]], axis=1).dropna()
        logs = log_regret(np.array(pairs.to_numpy().tolist()))
        resampled = [logs[rng.integers(len(logs), size=len(logs))] for _ in range(500)]
        low, high = np.quantile(
            [_questions_to_match(s) for s in resampled], [0.05, 0.95], method="nearest"
        )
        rows[kind, plain] = {
            "pairs": len(logs),
            "final regret ratio": geometric_text(logs[:, 0, -1] - logs[:, 1, -1]),
            f"questions to match {logs.shape[-1]}": f"{_questions_to_match(logs):g}",
            "90% interval": f"{low:g} to {high:g}",
        }
    return pd.DataFrame(rows).T.rename_axis(["answers", "against"])


def _questions_to_match(logs: np.ndarray) -> float:
    richer, plain = logs.mean(0)
    reached = np.flatnonzero(richer <= plain[-1])
    return reached[0] + 1 if len(reached) else np.inf
