"""Where options may lie."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Callable

import torch
from botorch.exceptions import CandidateGenerationError
from torch import Tensor

from botorch_skewpref.strategies._optim._evolution import cycle_to


class TooFewOptionsError(CandidateGenerationError):
    """The feasible set has no further distinct option."""

    def __init__(self, *pickled_message: str) -> None:
        super().__init__(
            "There are too few distinct feasible options: check the bounds, constraints, "
            "fixed features and candidates."
        )


class Domain(ABC):
    """A feasible set that can be sampled.

    Attributes:
        bounds: `2 x d` bounds.
        resolution: `d` distances. Options that are no further apart are the same.
    """

    bounds: Tensor
    resolution: Tensor

    @abstractmethod
    def sample(self, n: int) -> Tensor:
        """Draw up to `n x d` feasible options, spread over the set."""

    @abstractmethod
    def contains(self, X: Tensor) -> Tensor:
        """Say which of `... x d` options are feasible."""

    @abstractmethod
    def filtered(self, keep: Callable[[Tensor], Tensor]) -> Domain:
        """The part of this domain that `keep` passes, from `n x d` options to `n` flags."""

    @abstractmethod
    def around(self, centre: Tensor, radius: float) -> Domain:
        """The part of this domain within about `radius`, a share of each range, of an option."""

    @property
    def dim(self) -> int:
        """The number of inputs."""
        return self.bounds.shape[-1]

    @property
    def no_options(self) -> Tensor:
        """A `0 x d` tensor."""
        return self.bounds[:0]

    @abstractmethod
    def mutate(self, X: Tensor, min_step: float, max_step: float) -> Tensor:
        """Move feasible `... x d` options by `min_step` to `max_step` of the range."""

    def raw_samples(self, around: Tensor, n: int) -> Tensor:
        """Where to start a search: `n x d` options, half `around` those given; or all there are."""
        near = cycle_to(around, n // 2)
        return torch.cat([self.mutate(near, 0.02, 0.4), self.sample(n - n // 2)])

    def differs(self, X: Tensor, others: Tensor) -> Tensor:
        """Say which of `... x d` options differ from all of `m x d` others."""
        return ((X.unsqueeze(-2) - others).abs() > self.resolution).any(-1).all(-1)

    def is_distinct_pair(self, pairs: Tensor) -> Tensor:
        """Say which of `... x 2 x d` pairs are of two options that differ."""
        first, second = pairs.unbind(-2)
        return ((first - second).abs() > self.resolution).any(-1)

    def to_unit(self, X: Tensor) -> Tensor:
        """Scale `... x d` options to the unit cube, where distances can be compared."""
        width = self.bounds[1] - self.bounds[0]
        return (X - self.bounds[0]) / width.where(width > 0, 1.0)

    def space_filling_design(self, k: int, shown: Tensor, given: Tensor | None = None) -> Tensor:
        """Pick `k x d` distinct options, any `given` first, in the gaps between those `shown`."""
        # The farthest of a few spreads options out. The farthest of many would be a corner.
        pool = self.sample(max(2 * k, 8))
        picked = pool[:0] if given is None else given
        while len(picked) < k:
            pool = pool[self.differs(pool, picked)]
            if len(pool) == 0:
                pool = self.sample(4096)
                pool = pool[self.differs(pool, picked)]
            if len(pool) == 0:
                raise TooFewOptionsError
            taken = torch.cat([shown, picked])
            distances = torch.cdist(self.to_unit(pool), self.to_unit(taken))
            best = distances.amin(-1).argmax() if len(taken) else 0
            picked = torch.cat([picked, pool[best].unsqueeze(0)])
        return picked
