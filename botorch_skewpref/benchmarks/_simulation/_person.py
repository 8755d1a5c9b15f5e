"""A simulated person."""

from __future__ import annotations

import numpy as np
import torch
from torch import Tensor

from botorch_skewpref.benchmarks._simulation._problem import Problem


class SimulatedPerson:
    """Perceives each option shown as its utility plus fresh Gaussian noise.

    Args:
        problem: The person's utility.
        noisy: Whether the noise has `problem.noise_sd`, or there is none.
        seed: Seeds the noise and the random options.
    """

    def __init__(self, problem: Problem, noisy: bool, seed: int) -> None:
        self.problem = problem
        self.noise_sd = problem.noise_sd if noisy else 0.0
        self._options = np.random.default_rng([3, problem.dim, seed])
        self._noise = np.random.default_rng([4, problem.dim, seed])

    def random_options(self, k: int = 2) -> Tensor:
        """Return `k x d` uniform points of the unit cube."""
        return torch.from_numpy(self._options.random((k, self.problem.dim)))

    def perceive(self, options: Tensor) -> Tensor:
        """Return the `k` perceived utilities of `k x d` points of the unit cube."""
        noise = torch.from_numpy(self._noise.normal(size=len(options)))
        return self.problem(options) + self.noise_sd * noise

    def rank(self, options: Tensor) -> Tensor:
        """Return the `k x d` options in order of preference, the best first."""
        return options[self.perceive(options).argsort(descending=True, stable=True)]
