"""Finds the best duel by scoring all pairs of a few options at once."""

from __future__ import annotations

import math
from collections.abc import Callable

import torch
from torch import Tensor

from botorch_skewpref.strategies._optim._domain import Domain, TooFewOptionsError

_ROUNDS, _PARENTS, _CHILDREN = 1, 4, 48
_INPUTS_PER_ROUND = 8


def best_pair(
    domain: Domain, score: Callable[[Tensor], Tensor], options: Tensor, avoid: Tensor
) -> Tensor:
    """The best `2 x d` pair among `n x d` feasible options and moves of the best of them.

    Args:
        domain: Where to look.
        score: From `n x d` options to the `n x n` values of their duels.
        options: Where to start.
        avoid: `m x d` options that must not be chosen.
    """
    leaders = _leading_pairs(domain, score, options, avoid)
    if len(leaders) == 0:
        leaders = _leading_pairs(domain, score, domain.sample(512), avoid)
    if len(leaders) == 0:
        raise TooFewOptionsError
    for _ in range(_ROUNDS + options.shape[-1] // _INPUTS_PER_ROUND):
        parents = leaders.flatten(0, 1)
        children = domain.mutate(parents[torch.arange(_CHILDREN) % len(parents)], 0.01, 0.2)
        leaders = _leading_pairs(domain, score, torch.cat([parents, children]), avoid)
    return leaders[0]


def _leading_pairs(
    domain: Domain, score: Callable[[Tensor], Tensor], options: Tensor, avoid: Tensor
) -> Tensor:
    """Up to `_PARENTS x 2 x d` of the best pairs of distinct options, the best first."""
    options = options[domain.differs(options, avoid)] if len(avoid) else options
    if len(options) < 2:
        return options.new_empty(0, 2, options.shape[-1])
    values, partners = score(options).fill_diagonal_(-math.inf).max(-1)
    order = values.argsort(descending=True)
    pairs = torch.stack([options[order], options[partners[order]]], 1)
    distinct = (pairs.diff(dim=1).abs() > domain.resolution).any(-1)[:, 0]
    return pairs[distinct][:_PARENTS]
