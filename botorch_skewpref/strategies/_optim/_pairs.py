"""Finds the best duel by scoring all pairs of a few options at once."""

from __future__ import annotations

import math
from collections.abc import Callable

import torch
from torch import Tensor

from botorch_skewpref.strategies._optim._domain import Domain, TooFewOptionsError
from botorch_skewpref.strategies._optim._evolution import cycle_to, evolve

_NUM_PARENT_PAIRS = 4
_NUM_CHILDREN = 48
_INPUTS_PER_GENERATION = 8


def best_pair(
    domain: Domain, score: Callable[[Tensor], Tensor], options: Tensor, avoid: Tensor
) -> Tensor:
    """The best `2 x d` pair among `n x d` feasible options and mutations of the best of them.

    Args:
        domain: Where to look.
        score: From `n x d` options to the `n x n` values of their duels.
        options: Where to start.
        avoid: `m x d` options that must not be chosen.
    """

    def mutate(parents: Tensor, progress: float) -> Tensor:
        return domain.mutate(cycle_to(parents, _NUM_CHILDREN), 0.01, 0.2)

    def select(population: Tensor) -> Tensor:
        return _top_pairs(domain, score, population, avoid).flatten(0, 1)

    parents = select(options)
    if len(parents) == 0:
        parents = select(domain.sample(512))
    if len(parents) == 0:
        raise TooFewOptionsError
    generations = 1 + domain.dim // _INPUTS_PER_GENERATION
    return evolve(parents, mutate, select, generations)[:2]


def _top_pairs(
    domain: Domain, score: Callable[[Tensor], Tensor], options: Tensor, avoid: Tensor
) -> Tensor:
    """Up to `_NUM_PARENT_PAIRS x 2 x d` of the best pairs of distinct options, the best first."""
    options = options[domain.differs(options, avoid)] if len(avoid) else options
    if len(options) < 2:
        return options.new_empty(0, 2, options.shape[-1])
    values, partners = score(options).fill_diagonal_(-math.inf).max(-1)
    order = values.argsort(descending=True)
    pairs = torch.stack([options[order], options[partners[order]]], 1)
    return pairs[domain.is_distinct_pair(pairs)][:_NUM_PARENT_PAIRS]
