"""A draw from a GP as a test function, with a search that finds its maximum."""

from __future__ import annotations

import math
from functools import cached_property

import numpy as np
import torch
from torch import Tensor

from botorch_skewpref.benchmarks._simulation._problem import Problem

_FEATURES = 512
_SURVEY, _STARTS, _STEPS, _POLISHED = 16384, 512, 60, 3


class GPPath(Problem):
    """A draw from a GP on the unit cube: RBF for even seeds, Matérn-5/2 for odd ones."""

    def __init__(self, d: int, seed: int) -> None:
        rng = np.random.default_rng([1, d, seed])
        lengthscale = math.sqrt(d) * np.exp(rng.uniform(math.log(0.1), math.log(0.4), d))
        spectrum = rng.normal(size=(d, _FEATURES)) / lengthscale[:, None]
        if seed % 2:
            spectrum /= np.sqrt(rng.gamma(2.5, 1 / 2.5, _FEATURES))
        self._frequency = torch.tensor(spectrum)
        self._phase = torch.tensor(rng.uniform(0, 2 * math.pi, _FEATURES))
        self._weight = torch.tensor(rng.normal(size=_FEATURES)) * math.sqrt(2 / _FEATURES)
        super().__init__(self._utility, [[0] * d, [1] * d])

    @cached_property
    def maximum(self) -> float:
        """The greatest utility. With many inputs there are many peaks, most of them on faces."""
        perturb_lengthscales = np.random.default_rng(0).uniform(-0.3, 1.3, (_SURVEY, self.dim))
        X = torch.from_numpy(perturb_lengthscales).clamp(0, 1)
        X = X[torch.cat([self._utility(part) for part in X.split(256)]).topk(_STARTS).indices]
        optimiser = torch.optim.Adam([X], lr=0.06, maximize=True)
        for _ in range(_STEPS):
            X.grad = self._slope(X)
            optimiser.step()
            X.clamp_(0, 1)
            optimiser.param_groups[0]["lr"] *= 0.975
        return max(-self._descend(X[i]) for i in self._utility(X).topk(_POLISHED).indices)

    def _utility(self, X: Tensor) -> Tensor:
        return (X @ self._frequency + self._phase).cos() @ self._weight

    def _slope(self, X: Tensor) -> Tensor:
        return (X @ self._frequency).add_(self._phase).sin_() @ (-self._weight * self._frequency).T
