"""How well a strategy learns the whole order of a few items."""

from __future__ import annotations

from collections import Counter

import torch
from scipy.stats import kendalltau

from botorch_skewpref.benchmarks._simulation import SimulatedPerson, get_problem
from botorch_skewpref.models import SkewPreferentialGP
from botorch_skewpref.strategies import suggest_duel
from botorch_skewpref.strategies._choosing import get_strategy, model_class_for
from botorch_skewpref.study._surrogate import fitted


def ranking_run(method: str, items: int, duels: int, seed: int) -> dict[str, dict[str, float]]:
    """Kendall's τ with a noisy person's true order, and the most that one pair was asked."""
    problem = get_problem("gp3", seed)
    person = SimulatedPerson(problem, noisy=True, seed=seed)
    pool = person.random_options(items)
    model_class = (
        SkewPreferentialGP if method == "random" else model_class_for(get_strategy(method))
    )
    model = model_class(pool, None)
    asked = Counter[frozenset]()
    for _ in range(duels):
        if method == "random":
            duel = pool[torch.randperm(items)[:2]]
        else:
            duel = suggest_duel(model, None, method, candidates=pool)
        asked[frozenset(map(tuple, duel.tolist()))] += 1
        model = fitted(model.condition_on_observations(person.rank(duel), [[0, 1]]))
    tau = kendalltau(model.posterior(pool).mean[:, 0], problem(pool)).statistic
    return {method: {"Kendall's τ": float(tau), "most repeats": float(max(asked.values()))}}
