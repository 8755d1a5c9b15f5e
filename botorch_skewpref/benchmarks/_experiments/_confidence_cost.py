"""What a confidence adds to the wait from an answer to the next duel."""

from __future__ import annotations

import gc
import time
from collections.abc import Sequence

import numpy as np
import pandas as pd
import torch
from torch import Tensor

from botorch_skewpref.benchmarks._results import Record, finished, geometric_text
from botorch_skewpref.benchmarks._simulation import SimulatedPerson, get_problem
from botorch_skewpref.models import PreferentialGP, SkewPreferentialGP
from botorch_skewpref.strategies import suggest_duel
from botorch_skewpref.study._surrogate import fitted

_TIMED_STEPS = 8  # Two whole rounds of the default strategy.


def confidence_cost_run(function: str, answers: int, seed: int) -> dict[str, float]:
    """The mean CPU seconds of the last few steps on the same random duels, plain and graded."""
    person = SimulatedPerson(get_problem(function, seed), noisy=True, seed=seed)
    duels = []
    grades = []
    for _ in range(answers):
        options = person.random_options()
        seen = person.perceive(options)
        duels.append(options[seen.argsort(descending=True)])
        grades.append(person.grade(seen))

    models: dict[str, PreferentialGP] = {
        kind: SkewPreferentialGP(None, None) for kind in ("plain", "graded")
    }
    seconds: dict[str, list[float]] = {kind: [] for kind in models}
    first_timed = answers - _TIMED_STEPS
    # The cold fit, and the first warm one, pay for start-up and are not counted.
    parts = [slice(first_timed - 1), *(slice(i, i + 1) for i in range(first_timed - 1, answers))]
    gc.collect()  # A full collection among the timed steps would outweigh them all.
    for part in parts:
        # In turns, so that a change in the machine's load meets both.
        for kind, model in models.items():
            start = time.process_time()
            models[kind] = _step(model, duels[part], grades[part] if kind == "graded" else None)
            seconds[kind].append(time.process_time() - start)
    return {kind: float(np.mean(steps[-_TIMED_STEPS:])) for kind, steps in seconds.items()}


def _step(model: PreferentialGP, duels: list[Tensor], grades: list[int] | None) -> PreferentialGP:
    X = torch.cat(duels)
    comparisons = torch.arange(len(X)).view(-1, 2)
    model = fitted(model.condition_on_observations(X, comparisons, confidence=grades))
    suggest_duel(model, torch.tensor([[0.0], [1.0]]).expand(2, X.shape[-1]))
    return model


def confidence_cost_table(records: Sequence[Record]) -> pd.DataFrame:
    """CPU seconds of a step with a confidence, and their ratio to those without in the same run."""
    runs = finished(records, "confidence_cost_run")
    if runs.empty:
        return runs
    logs = np.log(pd.DataFrame(runs.result.tolist()))
    columns = {"seconds with confidence": logs.graded, "over without": logs.graded - logs.plain}
    return pd.DataFrame(columns).groupby([runs.answers, runs.function]).agg(geometric_text)
