"""Carries a strategy out."""

from __future__ import annotations

import math
from contextlib import suppress

import torch
from botorch.acquisition import AcquisitionFunction
from botorch.acquisition.preference import qExpectedUtilityOfBestOption
from botorch.sampling import SobolQMCNormalSampler
from torch import Tensor

from botorch_skewpref._utils import GLOBAL_STATE_LOCK, one_thread, recording_gradients
from botorch_skewpref.models import PreferentialGP
from botorch_skewpref.strategies._choosing._context import AcquisitionContext
from botorch_skewpref.strategies._choosing._duel_optimisers import optimize_duel
from botorch_skewpref.strategies._choosing._feasibility import filters, unrejected_options
from botorch_skewpref.strategies._choosing._incumbents import INCUMBENTS
from botorch_skewpref.strategies._choosing._input_constructors import build_acquisition
from botorch_skewpref.strategies._choosing._strategy import Strategy
from botorch_skewpref.strategies._optim import Domain, TooFewOptionsError, WithPartners, maximise

# On up to this many continuous values, mutation alone gets as far as gradients do.
_MAX_WITHOUT_POLISH = 4
_NUM_RECENT_PARTNERS = 3


@recording_gradients()
@one_thread()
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
    avoid = domain.no_options if avoid is None else avoid
    options = domain.no_options if first is None else first.unsqueeze(0)
    state = model.snapshot()
    if state.has_no_information:
        return domain.space_filling_design(k, avoid, options)
    strategy = _whose_turn(strategy, state.answers.count)
    for keep in filters(state, domain):
        with suppress(TooFewOptionsError):
            return _QueryBuilder(strategy, model, domain.filtered(keep), avoid).complete(options, k)
    if state.answers.rejected:
        unrejected = unrejected_options(state, domain, k - len(options), options)
        if not domain.differs(unrejected, avoid).all():
            raise TooFewOptionsError
        options = torch.cat([options, unrejected])
    return _QueryBuilder(strategy, model, domain, avoid).complete(options, k)


def _whose_turn(strategy: Strategy, num_answers: int) -> Strategy:
    if strategy.interlude is None:
        return strategy
    other, period = strategy.interlude
    return other if num_answers % period == 0 else strategy


class _QueryBuilder:
    """Chooses the options of one question, one after another."""

    def __init__(
        self, strategy: Strategy, model: PreferentialGP, domain: Domain, avoid: Tensor
    ) -> None:
        self.strategy = strategy
        self.model = model
        self.domain = domain
        self.avoid = avoid
        self.belief = strategy.belief(model)
        self.polish_above = _MAX_WITHOUT_POLISH if strategy.polish else math.inf

    def complete(self, options: Tensor, k: int) -> Tensor:
        """Add to the `m x d` options given, if any, until there are `k`."""
        with GLOBAL_STATE_LOCK:  # The acquisition function may be anyone's.
            options = options if len(options) else self._first_options()
            while len(options) < k:
                options = torch.cat([options, self._next_option(options)])
        return options

    def _first_options(self) -> Tensor:
        """The incumbent as `1 x d`, or a `2 x d` duel if the strategy has none."""
        if self.strategy.incumbent is not None:
            return INCUMBENTS[self.strategy.incumbent](self.model, self.domain).unsqueeze(0)
        context = self._context(incumbent=None)
        acqf = build_acquisition(self.strategy.acquisition, context)
        return optimize_duel(acqf, context, self.avoid, self.polish_above)

    def _next_option(self, options: Tensor) -> Tensor:
        """One more option, as `1 x d`, to show beside `options`."""
        feasible = options[self.domain.contains(options)]
        start = feasible[0] if len(feasible) else self._context(incumbent=None).best_shown
        acqf = self._acquisition_beside(options)
        taken = torch.cat([self.avoid, options])
        return maximise(self.domain, acqf, 1, start, taken, self.polish_above)

    def _acquisition_beside(self, options: Tensor) -> AcquisitionFunction:
        """The value of one more option, given the `m x d` chosen so far."""
        strategy = self.strategy
        is_second = len(options) == 1
        if strategy.round_robin or (strategy.incumbent is None and is_second):
            partners = torch.cat([options[:1], options[1:][-_NUM_RECENT_PARTNERS:]])
            of_duels = build_acquisition(strategy.acquisition, self._context(incumbent=None))
            return WithPartners(of_duels, partners)
        if strategy.random_belief and not is_second:
            self.belief = strategy.belief(self.model)
        if is_second or (strategy.random_belief and strategy.incumbent):
            return build_acquisition(strategy.acquisition, self._context(incumbent=options[0]))
        sampler = SobolQMCNormalSampler(torch.Size([256]))
        return qExpectedUtilityOfBestOption(self.belief, sampler=sampler, X_pending=options)

    def _context(self, incumbent: Tensor | None) -> AcquisitionContext:
        return AcquisitionContext(self.model, self.belief, self.domain, incumbent)
