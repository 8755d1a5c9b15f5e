"""What the benchmarks ask of an optimiser."""

from __future__ import annotations

from abc import ABC, abstractmethod

import torch
from torch import Tensor


class Method(ABC):
    """An optimiser on the unit cube that learns from duels."""

    def __init__(self, dim: int) -> None:
        self.dim = dim
        self.bounds = torch.tensor([[0.0] * dim, [1.0] * dim], dtype=torch.float64)
        self.points = torch.empty(0, dim, dtype=torch.float64)

    @property
    def comparisons(self) -> Tensor:
        """The `m x 2` indices into `points` of each winner and loser."""
        return torch.arange(len(self.points)).view(-1, 2)

    def tell(self, duels: Tensor) -> None:
        """Learn from `m x 2 x d` duels, each with its winner first."""
        self.points = torch.cat([self.points, duels.flatten(0, 1)])
        self._learn(duels)

    @abstractmethod
    def _learn(self, duels: Tensor) -> None:
        """Update the model with the new duels, which `points` already holds."""

    @abstractmethod
    def ask(self) -> Tensor:
        """Return the next `2 x d` duel."""

    @abstractmethod
    def best(self) -> Tensor:
        """Return the `d`-dim option shown that seems best."""

    @abstractmethod
    def recommend(self) -> Tensor:
        """Return the `d`-dim maximiser of the posterior mean."""
