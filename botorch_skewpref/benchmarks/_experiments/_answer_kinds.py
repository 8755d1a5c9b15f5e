"""What richer answers gain over plain duels, in simulation."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from itertools import chain
from typing import Any

import numpy as np
import pandas as pd
import torch
from torch import Tensor

from botorch_skewpref.benchmarks._results import Record, finished, geometric_text, log_regret
from botorch_skewpref.benchmarks._simulation import SimulatedPerson, best_shown, get_problem
from botorch_skewpref.models import PreferentialGP, SkewPreferentialGP
from botorch_skewpref.strategies import suggest_duel
from botorch_skewpref.study._surrogate import fitted

_GRADED = "graded duel"
# By kind: how many options are shown, and what the person does when two of them are
# perceived less than one noise sd apart.
KINDS = {
    "duel": (2, "tells them apart"),
    "ranking of 4": (4, "tells them apart"),
    "duel, guessing": (2, "guesses"),
    "duel or tie": (2, "ties"),
    _GRADED: (2, "tells them apart"),
}
# By its name on the command line: a richer kind, with each plainer one that it is measured against.
CONTRASTS = {
    "rankings": [("ranking of 4", "duel")],
    "ties": [("duel or tie", "duel"), ("duel or tie", "duel, guessing")],
    "grades": [(_GRADED, "duel")],
}
_EARLY_QUESTIONS = 15


def answer_kind_run(kind: str, function: str, seed: int, questions: int) -> list[float]:
    """The regret after each question to a noisy person; the first `d + 1` are random."""
    problem = get_problem(function, seed)
    k, _ = KINDS[kind]
    person = SimulatedPerson(problem, noisy=True, seed=seed)
    bounds = torch.tensor([[0.0], [1.0]]).expand(2, problem.dim)
    model: PreferentialGP = SkewPreferentialGP(None, None)
    regrets = []
    for step in range(questions):
        random = step <= problem.dim
        options = person.random_options(k) if random else suggest_duel(model, bounds, k=k)
        model = fitted(model.condition_on_observations(options, **_answer(kind, person, options)))
        regrets.append(round(problem.regret(best_shown(model)[None]).item(), 5))
    return regrets


def _answer(kind: str, person: SimulatedPerson, options: Tensor) -> dict[str, Any]:
    """What the person says, as arguments of `condition_on_observations`."""
    _, when_close = KINDS[kind]
    seen = person.perceive(options)
    order = seen.argsort(descending=True)
    if kind == _GRADED:
        return {"Y": order[None], "confidence": [person.grade(seen)]}
    ranking = order.tolist()
    if (seen[0] - seen[1]).abs() < person.noise_sd and when_close != "tells them apart":
        ranking = [ranking] if when_close == "ties" else torch.randperm(2).tolist()
    return {"rankings": [ranking]}


def kinds_needed(contrasts: Iterable[str]) -> list[str]:
    """The kinds to run for these keys of `CONTRASTS`."""
    needed = {kind for name in contrasts for pair in CONTRASTS[name] for kind in pair}
    return [kind for kind in KINDS if kind in needed]


def answer_kind_table(records: Sequence[Record]) -> pd.DataFrame:
    """Regret over that of plainer answers, early and at the end, and the questions to match it."""
    runs = finished(records, "answer_kind_run")
    if runs.empty:
        return runs
    runs = runs.set_index(["kind", "function", "seed"]).sort_index().result
    rng = np.random.default_rng(0)
    rows = {}
    for kind, plain in chain(*CONTRASTS.values()):
        if kind not in runs.index or plain not in runs.index:
            continue
        pairs = pd.concat([runs[kind], runs[plain]], axis=1).dropna()
        logs = log_regret(np.array(pairs.to_numpy().tolist()))
        resampled = [logs[rng.integers(len(logs), size=len(logs))] for _ in range(500)]
        last = logs.shape[-1]
        for count in sorted({min(_EARLY_QUESTIONS, last), last}):
            matches = [_questions_to_match(sample, count) for sample in resampled]
            low, high = np.quantile(matches, [0.05, 0.95], method="nearest")
            rows[kind, plain, count] = {
                "pairs": len(logs),
                "regret ratio": geometric_text(logs[:, 0, count - 1] - logs[:, 1, count - 1]),
                "questions to match": f"{_questions_to_match(logs, count):g}",
                "90% interval": f"{low:g} to {high:g}",
            }
    if not rows:
        return pd.DataFrame()
    return pd.DataFrame(rows).T.rename_axis(["answers", "against", "questions"])


def _questions_to_match(logs: np.ndarray, count: int) -> float:
    richer, plain = logs.mean(0)
    reached = np.flatnonzero(richer <= plain[count - 1])
    return reached[0] + 1 if len(reached) else np.inf
