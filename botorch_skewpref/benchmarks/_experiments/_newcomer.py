"""How many questions a population saves a newcomer, in simulation."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd
import torch
from botorch.models.transforms.input import Normalize
from torch import Tensor

from botorch_skewpref.benchmarks._results import Record, finished, geometric_text, log_regret
from botorch_skewpref.benchmarks._simulation import Problem, SimulatedPerson, gaussian_bump
from botorch_skewpref.models import Population, SkewPreferentialGP
from botorch_skewpref.strategies import suggest_duel
from botorch_skewpref.strategies._choosing import highest_mean
from botorch_skewpref.strategies._optim import Box
from botorch_skewpref.study._surrogate import fitted

_DIM = 4
_DUELS_EACH = 15
# How far people's favourite points lie from the panel's, on the unit cube.
_SIMILAR = 0.08
# By name: how many people came before, and whether the newcomer's taste is their opposite.
PANELS = {
    "30 similar": (30, False),
    "5 similar": (5, False),
    "3 similar": (3, False),
    "30 opposite": (30, True),
}


def newcomer_run(panel: str, newcomers: int, duels: int, seed: int) -> dict[str, list[list[float]]]:
    """Question newcomers with and without the population of a simulated panel.

    Everyone is noisy, and has a unimodal utility. The earlier people answered random duels.

    Returns:
        For `"population"` and `"alone"`, each newcomer's regret after 10 and after `duels` duels.
    """
    count, opposite = PANELS[panel]
    rng = np.random.default_rng([5, seed])
    bounds = torch.tensor([[0.0] * _DIM, [1.0] * _DIM])
    centre = rng.uniform(0.1, 0.9, _DIM)
    width = rng.uniform(0.25, 0.6, _DIM)

    def person(opposite: bool) -> SimulatedPerson:
        taste = gaussian_bump(
            np.clip(rng.normal(centre, _SIMILAR), 0, 1), width * rng.lognormal(0, 0.2, _DIM)
        )
        problem = Problem(lambda X: -taste(X), bounds) if opposite else taste
        return SimulatedPerson(problem, noisy=True, seed=int(rng.integers(2**31)))

    def blank() -> SkewPreferentialGP:
        return SkewPreferentialGP(None, None, input_transform=Normalize(_DIM, bounds=bounds))

    arrivals = [person(opposite) for _ in range(newcomers)]
    pairs = torch.arange(2 * _DUELS_EACH).view(-1, 2)
    earlier = []
    for member in (person(False) for _ in range(count)):
        X = torch.cat([member.rank(member.random_options()) for _ in pairs])
        earlier.append(blank().condition_on_observations(X, pairs))
    starts = {"population": Population.fit(earlier).model, "alone": blank}
    return {
        name: [_regrets(start(), p, bounds, duels) for p in arrivals]
        for name, start in starts.items()
    }


def _regrets(model: Any, person: SimulatedPerson, bounds: Tensor, duels: int) -> list[float]:
    found = []
    for done in range(1, duels + 1):
        duel = person.rank(suggest_duel(model, bounds))
        model = fitted(model.condition_on_observations(duel, [[0, 1]]))
        if done in (min(10, duels), duels):
            snapshot = model.snapshot()
            found.append(highest_mean(snapshot.ep, Box(bounds), snapshot.answers.shown))
    return person.problem.regret(torch.stack(found)).tolist()


def newcomer_table(records: Sequence[Record]) -> pd.DataFrame:
    """Regret with the population over that alone. Errors are over panels."""
    rows = {}
    for panel, group in finished(records, "newcomer_run").groupby("panel", sort=False):
        helped, alone = (
            log_regret([r[name] for r in group.result]).mean(1) for name in ("population", "alone")
        )
        rows[panel] = {
            "alone, at the end": geometric_text(alone[:, -1]),
            "at 10 over alone at the end": geometric_text(helped[:, 0] - alone[:, -1]),
            "at the end over alone at the end": geometric_text(helped[:, -1] - alone[:, -1]),
        }
    return pd.DataFrame(rows).T.rename_axis("panel")
