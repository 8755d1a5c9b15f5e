"""Maximises an acquisition function over any kind of domain."""

from __future__ import annotations

from functools import singledispatch

import torch
from botorch.acquisition import AcquisitionFunction
from botorch.optim import optimize_acqf_discrete
from torch import Tensor

from botorch_skewpref._domains._box import Box
from botorch_skewpref._domains._domain import Domain, Pool, TooFewOptionsError
from botorch_skewpref._domains._search import Search


@singledispatch
def maximise(
    domain: Domain, acqf: AcquisitionFunction, q: int, start: Tensor, avoid: Tensor, polish: bool
) -> Tensor:
    """Find the best `q x d` options, distinct from each other and from `avoid`.

    Args:
        domain: Where to look.
        acqf: The function to maximise.
        q: 1 or 2.
        start: A good `d`-dim feasible option, to search around.
        avoid: `m x d` options.
        polish: Whether to finish with BoTorch's gradient optimiser, where one applies.
    """
    raise NotImplementedError(f"No search is registered for {type(domain).__name__}.")


@maximise.register
def _over_box(
    box: Box, acqf: AcquisitionFunction, q: int, start: Tensor, avoid: Tensor, polish: bool
) -> Tensor:
    return Search(box, acqf, q, avoid).run(start, polish)


@maximise.register
def _over_pool(
    pool: Pool, acqf: AcquisitionFunction, q: int, start: Tensor, avoid: Tensor, polish: bool
) -> Tensor:
    if q == 1:
        return _best_candidate(pool, acqf, avoid)
    # Trying every pair would be quadratic, so each option in turn answers the other.
    pair = start.expand(2, -1)
    for _ in range(3):
        partner = pair[1:]
        reply = _best_candidate(pool, _WithPartner(acqf, partner), torch.cat([avoid, partner]))
        pair = torch.cat([partner, reply])
    return pair


def _best_candidate(pool: Pool, acqf: AcquisitionFunction, avoid: Tensor) -> Tensor:
    choices = pool.candidates[pool.differs(pool.candidates, avoid)]
    if len(choices) == 0:
        raise TooFewOptionsError
    return optimize_acqf_discrete(acqf, q=1, choices=choices, max_batch_size=512)[0]


class _WithPartner(AcquisitionFunction):
    def __init__(self, acqf: AcquisitionFunction, partner: Tensor) -> None:
        super().__init__(acqf.model)
        self.acqf, self.partner = acqf, partner

    def forward(self, X: Tensor) -> Tensor:
        return self.acqf(torch.cat([self.partner.expand_as(X), X], -2))
