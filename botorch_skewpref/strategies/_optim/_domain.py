"""Where options may lie."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Callable

import torch
from botorch.exceptions import CandidateGenerationError
from torch import Tensor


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
    def filtered(self, screen: Callable[[Tensor], Tensor]) -> Domain:
        """The part of this domain that `screen` passes, from `n x d` options to `n` flags."""

    @abstractmethod
    def around(self, centre: Tensor, radius: float) -> Domain:
        """The part of this domain within about `radius`, a share of each range, of an option."""

    @property
    def dim(self) -> int:
        """The number of inputs."""
        return self.bounds.shape[-1]

    @abstractmethod
    def mutate(self, X: Tensor, least: float, most: float) -> Tensor:
        """Move feasible `... x d` options by `least` to `most` of the range."""

    def raw_samples(self, around: Tensor, n: int) -> Tensor:
        """Options to screen: `n x d`, half of them `around` those given, or all that exist."""
        near = around[torch.arange(n // 2) % len(around)]
        return torch.cat([self.mutate(near, 0.02, 0.4), self.sample(n - n // 2)])

    def differs(self, X: Tensor, others: Tensor) -> Tensor:
        """Say which of `... x d` options differ from all of `m x d` others."""
        return ((X.unsqueeze(-2) - others).abs() > self.resolution).any(-1).all(-1)

    def to_unit(self, X: Tensor) -> Tensor:
        """Scale `... x d` options to the unit cube, where distances can be compared."""
        width = self.bounds[1] - self.bounds[0]
        return (X - self.bounds[0]) / width.where(width > 0, 1.0)

    def space_filling_design(self, k: int, shown: Tensor, given: Tensor | None = None) -> Tensor:
        """Pick `k x d` distinct options, any `given` first, in the gaps between those `shown`."""
        pool = self.sample(max(2 * k, 8))
        picked = pool[:0] if given is None else given
        while len(picked) < k:
            # The best of a few spreads options out. The best of many seeks the corners.
            if not (fresh := self.differs(pool, picked)).any():
                pool = self.sample(4096)
                if not (fresh := self.differs(pool, picked)).any():
                    raise TooFewOptionsError
            pool, taken = pool[fresh], torch.cat([shown, picked])
            distances = torch.cdist(self.to_unit(pool), self.to_unit(taken))
            best = distances.amin(-1).argmax() if len(taken) else 0
            picked = torch.cat([picked, pool[best].unsqueeze(0)])
        return picked
