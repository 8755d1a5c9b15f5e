"""Carries a strategy out."""

from __future__ import annotations

import math
from contextlib import suppress

import torch
from botorch.acquisition import AcquisitionFunction
from botorch.acquisition.preference import qExpectedUtilityOfBestOption
from botorch.sampling import SobolQMCNormalSampler
from torch import Tensor

from botorch_skewpref._utils import GLOBAL_STATE_LOCK, recording_gradients
from botorch_skewpref.acquisition import PeakVarianceReduction
from botorch_skewpref.models import PreferentialGP
from botorch_skewpref.models._posterior import PredictiveModel
from botorch_skewpref.strategies._choosing._arguments import Arguments, build
from botorch_skewpref.strategies._choosing._feasibility import filters, unrejected_options
from botorch_skewpref.strategies._choosing._incumbents import INCUMBENTS, best_mean
from botorch_skewpref.strategies._choosing._strategy import Strategy
from botorch_skewpref.strategies._optim import (
    Domain,
    TooFewOptionsError,
    WithPartners,
    best_pair,
    maximise,
)

# On up to this many continuous values, mutation alone gets as far as gradients do.
_MOST_WITHOUT_POLISH = 4
_RECENT_PARTNERS = 3


@recording_gradients()
def choose(
    strategy: Strategy,
    model: PreferentialGP,
    domain: Domain,
    k: int,
    avoid: Tensor | None = None,
    first: Tensor | None = None,
) -> Tensor:
    """Choose `k x d` distinct feasible options; none but an incumbent is in `avoid`.

    A `d`-dim `first` option takes the place of the strategy's own, and need not be feasible.
    A rejected option is chosen only once every other is among the `k`. If `avoid` stands in the
    way of that, `TooFewOptionsError` is raised.
    """
    avoid = domain.bounds[:0] if avoid is None else avoid
    options = avoid[:0] if first is None else first.unsqueeze(0)
    snapshot = model.snapshot()
    if snapshot.is_blank:
        return domain.space_filling_design(k, avoid, options)
    if strategy.interlude is not None and snapshot.answers.count % strategy.interlude[1] == 0:
        strategy = strategy.interlude[0]
    for keep in filters(snapshot, domain):
        with suppress(TooFewOptionsError):
            return _Turn(strategy, model, domain.filtered(keep), avoid).complete(options, k)
    if snapshot.answers.rejected:
        unrejected = unrejected_options(snapshot, domain, k - len(options), options)
        if not domain.differs(unrejected, avoid).all():
            raise TooFewOptionsError
        options = torch.cat([options, unrejected])
    return _Turn(strategy, model, domain, avoid).complete(options, k)


class _Turn:
    """The choice of one question."""

    def __init__(
        self, strategy: Strategy, model: PreferentialGP, domain: Domain, avoid: Tensor
    ) -> None:
        self.strategy, self.model, self.domain, self.avoid = strategy, model, domain, avoid
        self.belief = strategy.belief(model)
        self.polish_above = _MOST_WITHOUT_POLISH if strategy.polish else math.inf

    def complete(self, options: Tensor, k: int) -> Tensor:
        """Add to the `m x d` options given, if any, until there are `k`."""
        with GLOBAL_STATE_LOCK:  # The acquisition function may be anyone's.
            options = options if len(options) else self._opening()
            while len(options) < k:
                options = torch.cat([options, self._addition(options)])
        return options

    def _opening(self) -> Tensor:
        """The incumbent as `1 x d`, or a `2 x d` duel if the strategy has none."""
        if self.strategy.incumbent is not None:
            return INCUMBENTS[self.strategy.incumbent](self.model, self.domain).unsqueeze(0)
        offer = Arguments(self.model, self.belief, self.domain, None)
        acqf = build(self.strategy.acquisition, offer)
        if isinstance(acqf, PeakVarianceReduction):
            return best_pair(self.domain, acqf.all_pairs, offer.peaks, self.avoid)
        judge = self.belief if isinstance(self.belief, PredictiveModel) else None
        start = best_mean(self.model, self.domain, judge)
        return maximise(self.domain, acqf, 2, start, self.avoid, self.polish_above)

    def _addition(self, options: Tensor) -> Tensor:
        """One more option, as `1 x d`, to show beside `options`."""
        feasible = options[self.domain.contains(options)]
        start = feasible[0] if len(feasible) else best_mean(self.model, self.domain)
        taken = torch.cat([self.avoid, options])
        return maximise(
            self.domain, self._value_beside(options), 1, start, taken, self.polish_above
        )

    def _value_beside(self, options: Tensor) -> AcquisitionFunction:
        strategy = self.strategy
        if strategy.round_robin or (strategy.incumbent is None and len(options) == 1):
            partners = torch.cat([options[:1], options[1:][-_RECENT_PARTNERS:]])
            return WithPartners(self._build(None), partners)
        if len(options) > 1 and strategy.random_belief:
            self.belief = strategy.belief(self.model)
        if len(options) == 1 or (strategy.random_belief and strategy.incumbent):
            return self._build(options[0])
        sampler = SobolQMCNormalSampler(torch.Size([256]))
        return qExpectedUtilityOfBestOption(self.belief, sampler=sampler, X_pending=options)

    def _build(self, incumbent: Tensor | None) -> AcquisitionFunction:
        offer = Arguments(self.model, self.belief, self.domain, incumbent)
        return build(self.strategy.acquisition, offer)
