"""Maximises an acquisition function over any kind of domain."""

from __future__ import annotations

import math
from functools import singledispatch

import torch
from botorch.acquisition import AcquisitionFunction
from botorch.optim import optimize_acqf_discrete
from torch import Tensor

from botorch_skewpref._utils import distinct_rows
from botorch_skewpref.strategies._optim._box import Box
from botorch_skewpref.strategies._optim._domain import Domain, TooFewOptionsError
from botorch_skewpref.strategies._optim._pool import Pool
from botorch_skewpref.strategies._optim._search import Search

_MAX_TO_TRY_ALL_PAIRS = 48


def maximise(
    domain: Domain,
    acqf: AcquisitionFunction,
    q: int,
    start: Tensor,
    avoid: Tensor | None = None,
    polish_above: float = math.inf,
) -> Tensor:
    """Find the best `q x d` options, distinct from each other and from `avoid`.

    Args:
        domain: Where to look.
        acqf: The function to maximise.
        q: 1 or 2.
        start: A good `d`-dim feasible option, to search around.
        avoid: `m x d` options.
        polish_above: A search over more continuous values than this ends with gradient
            ascent, as one under constraints always does.
    """
    avoid = domain.no_options if avoid is None else avoid
    return _maximise(domain, acqf, q, start, avoid, polish_above)


@singledispatch
def _maximise(domain: Domain, *arguments: object) -> Tensor:
    raise NotImplementedError(f"No search is registered for {type(domain).__name__}.")


@_maximise.register
def _over_box(
    box: Box, acqf: AcquisitionFunction, q: int, start: Tensor, avoid: Tensor, polish_above: float
) -> Tensor:
    return Search(box, acqf, q, avoid).run(start, polish_above)


@_maximise.register
def _over_pool(
    pool: Pool, acqf: AcquisitionFunction, q: int, start: Tensor, avoid: Tensor, polish_above: float
) -> Tensor:
    if q == 1:
        return _best_candidate(pool, acqf, avoid)
    choices = distinct_rows(pool.candidates[pool.differs(pool.candidates, avoid)])
    if 2 <= len(choices) <= _MAX_TO_TRY_ALL_PAIRS:
        pairs = choices[torch.combinations(torch.arange(len(choices)))]
        with torch.no_grad():
            return pairs[torch.cat([acqf(part) for part in pairs.split(512)]).argmax()]
    # Trying every pair would be quadratic, so each option in turn is optimised given the other.
    pair = start.expand(2, -1)
    for _ in range(3):
        partner = pair[1:]
        challenger = _best_candidate(pool, WithPartners(acqf, partner), torch.cat([avoid, partner]))
        pair = torch.cat([partner, challenger])
    return pair


def _best_candidate(pool: Pool, acqf: AcquisitionFunction, avoid: Tensor) -> Tensor:
    choices = pool.candidates[pool.differs(pool.candidates, avoid)]
    if len(choices) == 0:
        raise TooFewOptionsError
    return optimize_acqf_discrete(acqf, q=1, choices=choices, max_batch_size=512)[0]


class WithPartners(AcquisitionFunction):
    """The summed value of an option's duels with each of `m x d` partners."""

    def __init__(self, acqf: AcquisitionFunction, partners: Tensor) -> None:
        super().__init__(acqf.model)
        self.acqf = acqf
        self.partners = partners

    def forward(self, X: Tensor) -> Tensor:
        duels = (torch.cat([partner.expand_as(X), X], -2) for partner in self.partners)
        return torch.stack([self.acqf(duel) for duel in duels]).sum(0)
