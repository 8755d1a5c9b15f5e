"""A simulated person."""

from __future__ import annotations

import math

import numpy as np
import torch
from torch import Tensor

from botorch_skewpref.benchmarks._simulation._problem import Problem

# Where "slightly" turns into "clearly", and that into "much", in sds of a duel's noise.
_GRADE_LIMITS = 1.0, 3.0


class SimulatedPerson:
    """Perceives each option shown as its utility plus fresh Gaussian noise.

    Args:
        problem: The person's utility.
        noisy: Whether the noise has `problem.noise_sd`, or there is none.
        seed: Seeds the noise, the random options and the blur of grades.
    """

    def __init__(self, problem: Problem, noisy: bool, seed: int) -> None:
        self.problem = problem
        self.noise_sd = problem.noise_sd if noisy else 0.0
        self._options = np.random.default_rng([3, problem.dim, seed])
        self._noise = np.random.default_rng([4, problem.dim, seed])
        self._blur = np.random.default_rng([6, problem.dim, seed])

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

    def grade(self, perceived: Tensor) -> int:
        """Say how much better one of two `perceived` utilities seems: 1, 2 or 3.

        The margin is first blurred by as much noise again as its perception had.
        """
        unit = math.sqrt(2) * self.problem.noise_sd
        margin = perceived.diff().abs().item() / unit
        blurred = margin + self._blur.normal()
        return 1 + sum(blurred > limit for limit in _GRADE_LIMITS)
