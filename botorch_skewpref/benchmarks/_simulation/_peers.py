"""Other libraries' optimisers, used as their tutorials use them."""

from __future__ import annotations

from contextlib import suppress
from typing import Any

import torch
from botorch.acquisition import PosteriorMean
from botorch.acquisition.preference import AnalyticExpectedUtilityOfBestOption
from botorch.exceptions import ModelFittingError
from botorch.fit import fit_gpytorch_mll
from botorch.models import PairwiseGP, PairwiseLaplaceMarginalLogLikelihood
from botorch.models.transforms import Normalize
from botorch.optim import optimize_acqf
from torch import Tensor

from botorch_skewpref._utils import require
from botorch_skewpref.benchmarks._simulation._method import Method
from botorch_skewpref.models import EPPreferentialGP
from botorch_skewpref.strategies import recommend
from botorch_skewpref.strategies._choosing import best_option
from botorch_skewpref.study._surrogate import fitted

OPTIMIZER_SETTINGS: dict[str, Any] = {"num_restarts": 8, "raw_samples": 256}


def fit_pairwise_gp(
    X: Tensor, comparisons: Tensor, bounds: Tensor, model_class: Any = PairwiseGP
) -> PairwiseGP:
    """Fit BoTorch's `PairwiseGP`; if that fails, it keeps its initial hyperparameters."""
    transform = Normalize(X.shape[-1], bounds=bounds)
    model = model_class(X, comparisons, input_transform=transform)
    with suppress(ModelFittingError):
        fit_gpytorch_mll(PairwiseLaplaceMarginalLogLikelihood(model.likelihood, model))
    return model


class PairwiseGPMethod(Method):
    """`PairwiseGP`, refitted after each answer, with EUBO."""

    def __init__(self, dim: int, model_class: type = PairwiseGP) -> None:
        super().__init__(dim)
        self._model_class = model_class

    def _learn(self, duels: Tensor) -> None:
        self.model: Any = fit_pairwise_gp(
            self.points, self.comparisons, self.bounds, self._model_class
        )

    def ask(self) -> Tensor:
        eubo = AnalyticExpectedUtilityOfBestOption(self.model)
        return optimize_acqf(eubo, self.bounds, q=2, **OPTIMIZER_SETTINGS)[0]

    def best(self) -> Tensor:
        return best_option(self.model, self.points)

    def recommend(self) -> Tensor:
        mean = PosteriorMean(self.model)
        shown = self.best()
        found, found_mean = optimize_acqf(mean, self.bounds, q=1, **OPTIMIZER_SETTINGS)
        return found[0] if found_mean > mean(shown[None]) else shown


class OptunaMethod(Method):
    """optuna-dashboard's `PreferentialGPSampler`: each new trial meets the last winner.

    Its best option is that winner, as in the dashboard. It offers no posterior mean, so our
    model of its duels makes the recommendation.
    """

    def __init__(self, dim: int) -> None:
        super().__init__(dim)
        self._optuna = require("optuna", extra="optuna")
        preferential = require("optuna_dashboard.preferential", extra="optuna")
        gp = require("optuna_dashboard.preferential.samplers.gp", extra="optuna")
        self._optuna.logging.set_verbosity(self._optuna.logging.WARNING)
        sampler = gp.PreferentialGPSampler(seed=int(torch.randint(2**31, ())))
        self._study = preferential.create_study(n_generate=2, sampler=sampler)
        unit = self._optuna.distributions.FloatDistribution(0, 1)
        self._space = {f"x{j}": unit for j in range(dim)}
        self._numbers: dict[tuple[float, ...], int] = {}

    def _number(self, point: Tensor) -> int:
        key = tuple(point.tolist())
        if key not in self._numbers:
            self._numbers[key] = len(self._study.get_trials(deepcopy=False))
            trial = self._optuna.trial.create_trial(
                params=dict(zip(self._space, key, strict=True)),
                distributions=self._space,
                value=0.0,
            )
            self._study.add_trial(trial)
        return self._numbers[key]

    def _learn(self, duels: Tensor) -> None:
        for duel in duels:
            winner, loser = (self._number(point) for point in duel)
            trials = self._study.get_trials(deepcopy=False)
            self._study.report_preference(trials[winner], trials[loser])

    def ask(self) -> Tensor:
        trial = self._study.ask(self._space)
        key = tuple(trial.params[name] for name in self._space)
        self._numbers[key] = trial.number
        return torch.stack([self.best(), self.points.new_tensor(key)])

    def best(self) -> Tensor:
        return self.points[-2]

    def recommend(self) -> Tensor:
        model = fitted(EPPreferentialGP(self.points, self.comparisons))
        return recommend(model, self.bounds)
