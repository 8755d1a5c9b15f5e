"""A draw from a GP as a test function, with a search that finds its maximum."""

from __future__ import annotations

import math
from functools import cached_property

import numpy as np
import torch
from torch import Tensor

from botorch_skewpref.benchmarks._simulation._problem import Problem

_NUM_FEATURES = 512
_NUM_RAW_SAMPLES = 16384
_NUM_RESTARTS = 512
_NUM_STEPS = 60
_NUM_POLISHED = 3


class GPPath(Problem):
    """A draw from a GP on the unit cube: RBF for even seeds, Matérn-5/2 for odd ones."""

    def __init__(self, d: int, seed: int) -> None:
        rng = np.random.default_rng([1, d, seed])
        lengthscale = math.sqrt(d) * np.exp(rng.uniform(math.log(0.1), math.log(0.4), d))
        spectrum = rng.normal(size=(d, _NUM_FEATURES)) / lengthscale[:, None]
        if seed % 2:
            spectrum /= np.sqrt(rng.gamma(2.5, 1 / 2.5, _NUM_FEATURES))
        self._frequency = torch.tensor(spectrum)
        self._phase = torch.tensor(rng.uniform(0, 2 * math.pi, _NUM_FEATURES))
        self._weight = torch.tensor(rng.normal(size=_NUM_FEATURES)) * math.sqrt(2 / _NUM_FEATURES)
        super().__init__(self._utility, [[0] * d, [1] * d])

    @cached_property
    def maximum(self) -> float:
        """The greatest utility. With many inputs there are many maxima, most on faces."""
        beyond_faces = np.random.default_rng(0).uniform(-0.3, 1.3, (_NUM_RAW_SAMPLES, self.dim))
        X = torch.from_numpy(beyond_faces).clamp(0, 1)
        X = X[torch.cat([self._utility(part) for part in X.split(256)]).topk(_NUM_RESTARTS).indices]
        optimiser = torch.optim.Adam([X], lr=0.06, maximize=True)
        for _ in range(_NUM_STEPS):
            X.grad = self._gradient(X)
            optimiser.step()
            X.clamp_(0, 1)
            optimiser.param_groups[0]["lr"] *= 0.975
        return max(self._local_maximum(X[i]) for i in self._utility(X).topk(_NUM_POLISHED).indices)

    def _utility(self, X: Tensor) -> Tensor:
        return (X @ self._frequency + self._phase).cos() @ self._weight

    def _gradient(self, X: Tensor) -> Tensor:
        return (X @ self._frequency).add_(self._phase).sin_() @ (-self._weight * self._frequency).T
