"""What richer answers gain over plain duels, in simulation."""

from __future__ import annotations

import torch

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
    problem, (k, when_close) = get_problem(function, seed), KINDS[kind]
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
