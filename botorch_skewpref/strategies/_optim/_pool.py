"""A finite set of options."""

from __future__ import annotations

import math
from collections.abc import Callable
from functools import cached_property

import torch
from torch import Tensor

from botorch_skewpref.strategies._optim._domain import Domain, TooFewOptionsError

_MIN_NEIGHBOURS = 8


class Pool(Domain):
    """A finite set of `n x d` candidates, which lie as far apart as their `features` do."""

    def __init__(
        self, candidates: Tensor, features: Callable[[Tensor], Tensor] | None = None
    ) -> None:
        if len(candidates) == 0:
            raise TooFewOptionsError
        self.candidates = candidates
        self._features = features
        self.bounds = torch.stack([candidates.amin(0), candidates.amax(0)])
        self.resolution = torch.zeros_like(candidates[0])

    @cached_property
    def _members(self) -> set[tuple[float, ...]]:
        return set(map(tuple, self.candidates.tolist()))

    def filtered(self, keep: Callable[[Tensor], Tensor]) -> Pool:
        return Pool(self.candidates[keep(self.candidates)], self._features)

    def around(self, centre: Tensor, radius: float) -> Pool:
        """The nearest candidates: a share of them that grows with the radius."""
        features = self._features or self.to_unit
        distances = (features(self.candidates) - features(centre.unsqueeze(0))).norm(dim=-1)
        count = max(math.ceil(radius**2 * len(distances)), _MIN_NEIGHBOURS)
        return Pool(self.candidates[distances.argsort(stable=True)[:count]], self._features)

    def sample(self, n: int) -> Tensor:
        return self.candidates[torch.randperm(len(self.candidates))[:n]]

    def contains(self, X: Tensor) -> Tensor:
        found = [tuple(x) in self._members for x in X.reshape(-1, X.shape[-1]).tolist()]
        return torch.tensor(found, dtype=torch.bool).view(X.shape[:-1])

    def mutate(self, X: Tensor, min_step: float, max_step: float) -> Tensor:
        """A pool has no neighbourhoods, so any other candidate will do."""
        return self.candidates[torch.randint(len(self.candidates), X.shape[:-1])]

    def raw_samples(self, around: Tensor, n: int) -> Tensor:
        return self.candidates
