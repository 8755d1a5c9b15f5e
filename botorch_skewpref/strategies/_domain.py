"""Where options may lie."""

from __future__ import annotations

from abc import ABC, abstractmethod

import torch
from botorch.acquisition import AcquisitionFunction
from botorch.exceptions import CandidateGenerationError
from botorch.optim import optimize_acqf_discrete
from torch import Tensor


class TooFewOptionsError(CandidateGenerationError):
    """The feasible set has no further distinct option."""

    def __init__(self) -> None:
        super().__init__(
            "There are too few distinct feasible options: check the bounds, constraints, "
            "fixed features and candidates."
        )


class Domain(ABC):
    """A feasible set that can be sampled and searched.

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
    def maximise(
        self, acqf: AcquisitionFunction, q: int, start: Tensor, avoid: Tensor, polish: bool
    ) -> Tensor:
        """Find the best `q x d` options, distinct from each other and from `avoid`.

        Args:
            acqf: The function to maximise.
            q: 1 or 2.
            start: A good `d`-dim feasible option, to search around.
            avoid: `m x d` options.
            polish: Whether to finish with BoTorch's gradient optimiser, where one applies.
        """

    def differs(self, X: Tensor, others: Tensor) -> Tensor:
        """Say which of `... x d` options differ from all of `m x d` others."""
        return ((X.unsqueeze(-2) - others).abs() > self.resolution).any(-1).all(-1)

    def spread_out(self, k: int, shown: Tensor) -> Tensor:
        """Pick `k x d` distinct options that fill the gaps between the `shown` ones."""
        pool = self.sample(max(2 * k, 8))
        picked = pool[:0]
        width = (self.bounds[1] - self.bounds[0]).clamp_min(1e-300)
        for _ in range(k):
            # The best of a few spreads options out. The best of many seeks the corners.
            if not (fresh := self.differs(pool, picked)).any():
                pool = self.sample(4096)
                if not (fresh := self.differs(pool, picked)).any():
                    raise TooFewOptionsError
            pool, taken = pool[fresh], torch.cat([shown, picked])
            best = torch.cdist(pool / width, taken / width).amin(-1).argmax() if len(taken) else 0
            picked = torch.cat([picked, pool[best].unsqueeze(0)])
        return picked


class Pool(Domain):
    """A finite set of `n x d` candidates."""

    def __init__(self, candidates: Tensor) -> None:
        if len(candidates) == 0:
            raise TooFewOptionsError
        self.candidates = candidates
        self.bounds = torch.stack([candidates.amin(0), candidates.amax(0)])
        self.resolution = torch.zeros_like(candidates[0])
        self._members = set(map(tuple, candidates.tolist()))

    def sample(self, n: int) -> Tensor:
        return self.candidates[torch.randperm(len(self.candidates))[:n]]

    def contains(self, X: Tensor) -> Tensor:
        found = [tuple(x) in self._members for x in X.reshape(-1, X.shape[-1]).tolist()]
        return torch.tensor(found, dtype=torch.bool).view(X.shape[:-1])

    def maximise(
        self, acqf: AcquisitionFunction, q: int, start: Tensor, avoid: Tensor, polish: bool
    ) -> Tensor:
        if q == 1:
            return self._best(acqf, avoid)
        # Trying every pair would be quadratic, so each option in turn answers the other.
        pair = start.expand(2, -1)
        for _ in range(3):
            reply = self._best(_WithPartner(acqf, pair[1:]), torch.cat([avoid, pair[1:]]))
            pair = torch.cat([pair[1:], reply])
        return pair

    def _best(self, acqf: AcquisitionFunction, avoid: Tensor) -> Tensor:
        choices = self.candidates[self.differs(self.candidates, avoid)]
        if len(choices) == 0:
            raise TooFewOptionsError
        return optimize_acqf_discrete(acqf, q=1, choices=choices, max_batch_size=512)[0]


class _WithPartner(AcquisitionFunction):
    def __init__(self, acqf: AcquisitionFunction, partner: Tensor) -> None:
        super().__init__(acqf.model)
        self.acqf, self.partner = acqf, partner

    def forward(self, X: Tensor) -> Tensor:
        return self.acqf(torch.cat([self.partner.expand_as(X), X], -2))
