"""Builds an acquisition function, supplying the arguments that it names."""

from __future__ import annotations

import inspect
import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property, partial
from typing import Any

import torch
from botorch.acquisition import AcquisitionFunction, PosteriorMean
from torch import Tensor

from botorch_skewpref.models import PreferentialGP
from botorch_skewpref.models._posterior import conditional_of
from botorch_skewpref.strategies._choosing._beliefs import sample_path
from botorch_skewpref.strategies._choosing._maximisers import Peaks, sample_maximisers
from botorch_skewpref.strategies._optim import Domain, maximise

_NUM_OPTIMA = 4


@dataclass
class Arguments:
    """Each public attribute is an argument on offer, computed only if it is asked for."""

    _model: PreferentialGP
    _belief: Any
    _domain: Domain
    incumbent: Tensor | None

    @property
    def best_f(self) -> Tensor:
        options = self.X_baseline if self.incumbent is None else self.incumbent.unsqueeze(0)
        with torch.no_grad():
            return self._belief.posterior(options).mean.max()

    @property
    def X_baseline(self) -> Tensor:
        return self._model.snapshot().shown(self._domain.dim)

    @property
    def noise(self) -> float:
        return self._model.likelihood.noise.item()

    @property
    def bounds(self) -> Tensor:
        return self._domain.bounds

    @property
    def candidate_set(self) -> Tensor:
        return self._domain.sample(1000)

    @property
    def peaks(self) -> Tensor:
        return self._peaks.options

    @property
    def peak_weights(self) -> Tensor:
        return self._peaks.weights

    @cached_property
    def _peaks(self) -> Peaks:
        return sample_maximisers(conditional_of(self._belief), self._domain, self.X_baseline)

    @property
    def optimal_inputs(self) -> Tensor:
        return self._optima[0]

    @property
    def optimal_outputs(self) -> Tensor:
        return self._optima[1]

    @cached_property
    def _optima(self) -> tuple[Tensor, Tensor]:
        start = self._domain.sample(1)[0] if self.incumbent is None else self.incumbent
        inputs, outputs = [], []
        for _ in range(_NUM_OPTIMA):
            path = PosteriorMean(sample_path(self._belief))
            inputs.append(maximise(self._domain, path, 1, start, start.expand(0, -1), math.inf))
            outputs.append(path(inputs[-1]))
        return torch.cat(inputs), torch.stack(outputs)


def build(factory: Callable[..., AcquisitionFunction], offer: Arguments) -> AcquisitionFunction:
    """Call `factory` on the belief, with each argument on offer that it names and lacks."""
    given = factory.keywords if isinstance(factory, partial) else {}
    names = list(inspect.signature(factory).parameters)[1:]
    wanted = [n for n in names if n in dir(offer) and n[0] != "_" and n not in given]
    return factory(offer._belief, **{name: getattr(offer, name) for name in wanted})
