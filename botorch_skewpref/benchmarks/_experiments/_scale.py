"""Time and memory when the answers pile up, as far as the limits."""

from __future__ import annotations

import gc
import math
import time
from typing import Any

import numpy as np
import torch
from botorch.models import PairwiseGP
from torch import Tensor

from botorch_skewpref._utils import MAX_PEOPLE
from botorch_skewpref.benchmarks._results import in_new_process, isolated, memory_mb
from botorch_skewpref.benchmarks._simulation import SimulatedPerson, fit_pairwise_gp, get_problem
from botorch_skewpref.models import Population, PreferentialGP, SkewPreferentialGP
from botorch_skewpref.strategies import suggest_duel
from botorch_skewpref.study._surrogate import fitted

# By name: how many answers, distinct options, and options in an answer.
SIZES = {"1,200 duels among 50": (1_200, 50, 2), "12,000 duels among 50": (12_000, 50, 2)}
LIMITS = {
    "120,000 duels among 1,000": (120_000, 1_000, 2),
    "100,000 rankings of 5 among 1,000": (100_000, 1_000, 5),
    "10,000 duels among 20,000": (10_000, 20_000, 2),
    "120,000 duels by 10,000 people": (120_000, 240_000, 2),
}
_MEMORY_CAP = 16 * 2**30
_FUNCTION = "hartmann6"


def scale_run(seed: int) -> dict[str, dict[str, float]]:
    """Time a cold fit and the posterior mean at the options, beside PairwiseGP on the smaller."""
    _fit_and_predict(SkewPreferentialGP, *_answers(200, 10, 2, seed))  # Compiles.
    small, large = (_answers(*size, seed) for size in SIZES.values())
    ours, ours_large = (_fit_and_predict(SkewPreferentialGP, *data) for data in (small, large))
    theirs = _fit_and_predict(PairwiseGP, *small)
    rows = (
        {"seconds": ours, "PairwiseGP's seconds": theirs, "times faster": theirs / ours},
        {"seconds": ours_large, "times our own above": ours_large / ours},
    )
    return dict(zip(SIZES, rows, strict=True))


def limit_run(limit: str, seed: int) -> dict[str, dict[str, float]]:
    """Time a cold fit and the next duel at one of the `LIMITS`, under a cap on memory."""
    return {limit: in_new_process(_at_limit, limit, seed)}


def _answers(count: int, options: int, k: int, seed: int) -> tuple[Tensor, Tensor]:
    """The options, and a noisy person's `count x k` rankings of them."""
    person = SimulatedPerson(get_problem(_FUNCTION), True, seed)
    rng = np.random.default_rng(seed)
    points = person.random_options(options)
    if count * k <= options:
        shown = torch.arange(count * k).view(count, k)
    else:
        shown = torch.tensor(
            np.array([rng.choice(options, k, replace=False) for _ in range(count)])
        )
    seen = person.perceive(points[shown.flatten()]).view(count, k)
    return points, shown.gather(-1, seen.argsort(-1, descending=True))


def _unit_bounds(points: Tensor) -> Tensor:
    return torch.stack([torch.zeros_like(points[0]), torch.ones_like(points[0])])


def _fit_and_predict(model_class: type, points: Tensor, duels: Tensor) -> float:
    gc.collect()  # A full collection takes longer than a fit, and would fall on either by chance.
    start = time.perf_counter()
    model: Any = fit_pairwise_gp(points, duels, _unit_bounds(points), model_class)
    model.posterior(points).mean.sum()
    return time.perf_counter() - start


def _at_limit(limit: str, seed: int) -> dict[str, float]:
    import resource

    resource.setrlimit(resource.RLIMIT_DATA, (_MEMORY_CAP, _MEMORY_CAP))
    points, rankings = _answers(*LIMITS[limit], seed)
    with isolated(seed):
        start = time.process_time()
        if "people" in limit:
            shares = points[rankings].view(MAX_PEOPLE, -1, points.shape[-1])
            duels = torch.arange(shares.shape[1]).view(-1, 2)
            model: PreferentialGP = Population.fit(
                SkewPreferentialGP(own, duels) for own in shares
            ).model()
        else:
            model = fitted(SkewPreferentialGP(points, None, rankings=rankings))
        fit_seconds = time.process_time() - start
        suggest_duel(model, _unit_bounds(points))
    return {
        "fit seconds": fit_seconds,
        "next duel, seconds": time.process_time() - start - fit_seconds,
        "peak MB": memory_mb("VmHWM") or math.nan,
    }
