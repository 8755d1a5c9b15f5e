"""Our own optimisers, and the table of all that a benchmark can name."""

from __future__ import annotations

import math
from collections.abc import Callable
from functools import partial
from typing import Any

import torch
from botorch.models.transforms import Normalize
from torch import Tensor

from botorch_skewpref.benchmarks._simulation._method import Method
from botorch_skewpref.benchmarks._simulation._peers import OptunaMethod, PairwiseGPMethod
from botorch_skewpref.models import PreferentialGP, SkewPreferentialGP, paper_preset
from botorch_skewpref.models._gp_prior import grouped_kernel
from botorch_skewpref.models._posterior import FrozenModel
from botorch_skewpref.strategies import suggest_duel
from botorch_skewpref.strategies._choosing import (
    best_option,
    get_strategy,
    highest_mean,
    model_class_for,
)
from botorch_skewpref.strategies._optim import Box
from botorch_skewpref.study._surrogate import fitted

_PAPER_FIT_INTERVAL = 10


def best_shown(model: PreferentialGP) -> Tensor:
    """The datapoint of highest mean. EP's is as good as the sampler's, and much cheaper."""
    points: Any = model.datapoints
    return best_option(FrozenModel(model.snapshot().ep), points)


class StrategyMethod(Method):
    """A named strategy on its model, with default settings or the paper's."""

    model: Any

    def __init__(self, dim: int, strategy: str = "default", paper: bool = False) -> None:
        super().__init__(dim)
        self.strategy = get_strategy(strategy)
        self.paper = paper
        self._updates = 0

    def _learn(self, duels: Tensor) -> None:
        X = duels.flatten(0, 1)
        comparisons = self.comparisons[: len(duels)]
        model_class = model_class_for(self.strategy)
        if self._updates:
            self.model = self.model.condition_on_observations(X, comparisons)
        elif self.paper:
            self.model = paper_preset(model_class, X, comparisons, self.bounds)
        else:
            transform = Normalize(self.dim, bounds=self.bounds)
            self.model = model_class(X, comparisons, input_transform=transform, **self._modules())
        if not self.paper or self._updates % _PAPER_FIT_INTERVAL == 0:
            fitted(self.model)
        self._updates += 1

    def _modules(self) -> dict[str, Any]:
        return {}

    def ask(self) -> Tensor:
        return suggest_duel(self.model, self.bounds, self.strategy)

    def best(self) -> Tensor:
        return best_shown(self.model)

    def recommend(self) -> Tensor:
        snapshot = self.model.snapshot()
        return highest_mean(snapshot.ep, Box(self.bounds), snapshot.answers.shown)


class RandomMethod(StrategyMethod):
    """Uniform random duels. It recommends by our model, so only the questions differ."""

    def ask(self) -> Tensor:
        return torch.rand(2, self.dim, dtype=torch.float64)


class LongLengthscaleEUBOMethod(StrategyMethod):
    """Tempered EUBO, with longer lengthscales than the default's and no bowl."""

    def __init__(self, dim: int) -> None:
        super().__init__(dim, "tempered-eubo")

    def _modules(self) -> dict[str, Any]:
        median = min(0.1 * max(self.dim, 2), 0.28 * math.sqrt(self.dim))
        return {"covar_module": grouped_kernel(torch.arange(self.dim), median)}


BASELINES: dict[str, Callable[[int], Method]] = {
    "pairwise-gp": PairwiseGPMethod,
    "one-name-changed": partial(PairwiseGPMethod, model_class=SkewPreferentialGP),
    "optuna": OptunaMethod,
    "random": RandomMethod,
    "release-0.1": LongLengthscaleEUBOMethod,
}


def make_method(method: str, dim: int, paper: bool = False) -> Method:
    """Build a baseline or a named strategy."""
    return BASELINES[method](dim) if method in BASELINES else StrategyMethod(dim, method, paper)
