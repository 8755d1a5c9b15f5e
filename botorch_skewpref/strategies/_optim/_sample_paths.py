"""Maximises many functions at once, such as the sample paths of a posterior."""

from __future__ import annotations

from collections.abc import Callable
from functools import singledispatch
from typing import NamedTuple

import torch
from torch import Tensor

from botorch_skewpref._utils import distinct_rows, recording_gradients
from botorch_skewpref.strategies._optim._box import Box
from botorch_skewpref.strategies._optim._domain import Domain

Functions = Callable[[Tensor], Tensor]
_NEAR, _SPREAD = 256, 4096
# Successive halving: how many climbers each function keeps, and for how many steps.
_ROUNDS = (32, 6), (8, 8), (3, 16)
_CHILDREN = 4
# Steps, as a share of the ranges.
_FIRST_STEP, _LONGEST_STEP = 0.2, 1.0
_LEAST_ROUNDED_UP = 0.51


class _Climbers(NamedTuple):
    """`N x k` points with their values, slopes on the unit cube and next steps' rates.

    Integers have a rate of their own: one that cannot gain would hold the other inputs back.
    """

    X: Tensor
    values: Tensor
    slopes: Tensor
    rates: Tensor
    integer_rates: Tensor

    def best(self, k: int) -> _Climbers:
        kept = self.values.topk(min(k, self.values.shape[1]), 1).indices
        return _Climbers(*(part.take_along_dim(kept, 1) for part in self))

    def where(self, flags: Tensor, others: _Climbers) -> _Climbers:
        return _Climbers(*(a.where(flags, b) for a, b in zip(self, others, strict=True)))


@singledispatch
def optimize_sample_paths(domain: Domain, functions: Functions, known: Tensor) -> Tensor:
    """The greatest value over a domain of each of `N` functions.

    Args:
        domain: Where to look.
        functions: From `q x d` points, or `N x q x d` for each its own, to `N x q` values.
        known: `m x d` feasible options that are likely to be good.
    """
    options = torch.cat([known, domain.raw_samples(known, _SPREAD)])
    with torch.no_grad():
        return torch.stack([functions(part).amax(-1) for part in options.split(2048)]).amax(0)


@optimize_sample_paths.register
def _over_box(box: Box, functions: Functions, known: Tensor) -> Tensor:
    options = _starts(box, known)
    with torch.no_grad():
        best = functions(options).topk(min(_ROUNDS[0][0], len(options))).indices
    climbers = _start_at(box, functions, options[best])
    for count, steps in _ROUNDS:
        climbers = climbers.best(count)
        for _ in range(steps):
            if not box.discrete.all():
                climbers = _gradient_step(box, functions, climbers)
            if box.mixed:
                climbers = _integer_step(box, functions, climbers)
            # A gradient neither changes a category nor finds its way round a screen.
            if (box.mixed or box.is_screened) and count < _ROUNDS[0][0]:
                climbers = _mutation_step(box, functions, climbers)
    return climbers.values.amax((1, 2))


def _starts(box: Box, known: Tensor) -> Tensor:
    """Distinct feasible options. With several inputs most maxima lie on faces, so many do too."""
    spread = box.sample(_SPREAD)
    outwards = (box.to_unit(spread) - 0.5) * torch.rand_like(spread[:, :1])
    pushed = box.step(spread, outwards)
    spread = pushed.where(box.contains(pushed).unsqueeze(-1), spread)
    return distinct_rows(torch.cat([known, box.raw_samples(known, _NEAR), spread]))


def _start_at(box: Box, functions: Functions, X: Tensor) -> _Climbers:
    with recording_gradients():
        at = X.clone().requires_grad_()
        values = functions(at)
        slopes = torch.zeros_like(X)
        if values.requires_grad:  # A lookup of vectors has no slope.
            (slopes,) = torch.autograd.grad(values.sum(), at, materialize_grads=True)
    slopes = slopes * box.scales(X)
    rates = _FIRST_STEP / _length(slopes)
    return _Climbers(X, values.detach().unsqueeze(-1), slopes, rates, rates)


def _gradient_step(box: Box, functions: Functions, old: _Climbers) -> _Climbers:
    """A step of projected gradient ascent at the Barzilai-Borwein rate, kept if it gains."""
    direction = _uphill(box, old).where(~box.discrete, 0.0)
    rates = old.rates.minimum(_LONGEST_STEP / _length(direction))
    new = _start_at(box, functions, box.step(old.X, rates * direction))

    move = box.to_unit(new.X) - box.to_unit(old.X)
    bend = (move * (old.slopes - new.slopes)).sum(-1, keepdim=True)
    secant = (move.square().sum(-1, keepdim=True) / bend).where(bend > 0, 4 * rates)
    shorter = secant.clamp(rates / 10, rates / 2)
    new = new._replace(rates=secant, integer_rates=old.integer_rates)
    return new.where(_gains(box, old, new), old._replace(rates=shorter))


def _integer_step(box: Box, functions: Functions, old: _Climbers) -> _Climbers:
    """A rounded step uphill, long enough to move an integer. After a gain the next is longer."""
    direction = _uphill(box, old).where(box.discrete, 0.0)
    if not direction.any():
        return old
    fastest = (direction * box.scales(old.X)).abs().amax(-1, keepdim=True).clamp_min(1e-12)
    rates = old.integer_rates.maximum(_LEAST_ROUNDED_UP / fastest)
    rates = rates.minimum(_LONGEST_STEP / _length(direction))
    new = _start_at(box, functions, box.step(old.X, rates * direction))
    new = new._replace(rates=old.rates, integer_rates=1.5 * rates)
    return new.where(_gains(box, old, new), old._replace(integer_rates=rates / 3))


def _uphill(box: Box, climbers: _Climbers) -> Tensor:
    """The slopes, less those that point out of the box."""
    X = climbers.X
    blocked = torch.where(climbers.slopes < 0, box.bounds[0] >= X, box.bounds[1] <= X)
    return climbers.slopes.where(~blocked, 0.0)


def _mutation_step(box: Box, functions: Functions, old: _Climbers) -> _Climbers:
    parents = old.X.unsqueeze(-2).expand(-1, -1, _CHILDREN, -1)
    children = box.mutate(parents, 0.01, 0.3)
    if box.mixed:
        # Near a peak, the gain from one change is lost if other inputs move too.
        changed = box.discrete & (children != parents)
        picked = (torch.rand_like(children) * changed).argmax(-1, keepdim=True)
        single = children.where(torch.arange(box.dim) == picked, parents)
        single = single.where(box.contains(single).unsqueeze(-1), children)
        children = torch.cat([children[..., :1, :], single[..., 1:, :]], -2)
    with torch.no_grad():
        values = functions(children.flatten(1, 2)).view(children.shape[:-1])
    best = values.argmax(-1)[..., None, None]
    new = _start_at(box, functions, children.take_along_dim(best, -2).squeeze(-2))
    return new.where(_gains(box, old, new), old)


def _gains(box: Box, old: _Climbers, new: _Climbers) -> Tensor:
    """Flag the `N x k x 1` new points that are higher and feasible. A screen is slow to ask."""
    higher = (new.values > old.values).squeeze(-1)
    if not higher.any():
        return higher.unsqueeze(-1)
    return higher.masked_scatter(higher, box.contains(new.X[higher])).unsqueeze(-1)


def _length(vectors: Tensor) -> Tensor:
    return vectors.norm(dim=-1, keepdim=True).clamp_min(1e-12)
