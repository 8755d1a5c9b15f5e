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
_NUM_LOCAL_SAMPLES = 256
_NUM_GLOBAL_SAMPLES = 4096
_NUM_RESTARTS = 32
# Successive halving: how many restarts each function keeps, and for how many steps.
_ROUNDS = (_NUM_RESTARTS, 6), (8, 8), (3, 16)
_NUM_CHILDREN = 4
# Steps, as a share of the ranges.
_FIRST_STEP = 0.2
_MAX_STEP = 1.0
# The shortest move that rounds to the next integer.
_MIN_INTEGER_STEP = 0.51


class _Iterates(NamedTuple):
    """`N x k` points with their values, unit-cube gradients and next learning rates.

    Integers have a rate of their own: one that cannot gain would hold the other inputs back.
    """

    X: Tensor
    values: Tensor
    grads: Tensor
    rates: Tensor
    integer_rates: Tensor

    def best(self, k: int) -> _Iterates:
        kept = self.values.topk(min(k, self.values.shape[1]), 1).indices
        return _Iterates(*(part.take_along_dim(kept, 1) for part in self))

    def where(self, flags: Tensor, others: _Iterates) -> _Iterates:
        return _Iterates(*(a.where(flags, b) for a, b in zip(self, others, strict=True)))


@singledispatch
def optimize_sample_paths(domain: Domain, functions: Functions, known: Tensor) -> Tensor:
    """The greatest value over a domain of each of `N` functions.

    Args:
        domain: Where to look.
        functions: From `q x d` points, or `N x q x d` for each its own, to `N x q` values.
        known: `m x d` feasible options that are likely to be good.
    """
    options = torch.cat([known, domain.raw_samples(known, _NUM_GLOBAL_SAMPLES)])
    with torch.no_grad():
        return torch.stack([functions(part).amax(-1) for part in options.split(2048)]).amax(0)


@optimize_sample_paths.register
def _over_box(box: Box, functions: Functions, known: Tensor) -> Tensor:
    options = _raw_samples(box, known)
    with torch.no_grad():
        best = functions(options).topk(min(_NUM_RESTARTS, len(options))).indices
    iterates = _evaluate(box, functions, options[best])
    for count, steps in _ROUNDS:
        iterates = iterates.best(count)
        for _ in range(steps):
            if not box.discrete.all():
                iterates = _gradient_step(box, functions, iterates)
            if box.mixed:
                iterates = _integer_step(box, functions, iterates)
            # A gradient neither changes a category nor finds its way round a filter.
            if (box.mixed or box.is_filtered) and count < _NUM_RESTARTS:
                iterates = _mutation_step(box, functions, iterates)
    return iterates.values.amax((1, 2))


def _raw_samples(box: Box, known: Tensor) -> Tensor:
    """Distinct feasible options. With several inputs most maxima lie on faces, so many do too."""
    samples = box.sample(_NUM_GLOBAL_SAMPLES)
    outwards = (box.to_unit(samples) - 0.5) * torch.rand_like(samples[:, :1])
    pushed = box.step(samples, outwards)
    samples = pushed.where(box.contains(pushed).unsqueeze(-1), samples)
    return distinct_rows(torch.cat([known, box.raw_samples(known, _NUM_LOCAL_SAMPLES), samples]))


def _evaluate(box: Box, functions: Functions, X: Tensor) -> _Iterates:
    with recording_gradients():
        at = X.clone().requires_grad_()
        values = functions(at)
        grads = torch.zeros_like(X)
        if values.requires_grad:  # A lookup of vectors has no gradient.
            (grads,) = torch.autograd.grad(values.sum(), at, materialize_grads=True)
    grads = grads * box.scales(X)
    rates = _FIRST_STEP / _norm(grads)
    return _Iterates(X, values.detach().unsqueeze(-1), grads, rates, rates)


def _gradient_step(box: Box, functions: Functions, old: _Iterates) -> _Iterates:
    """A step of projected gradient ascent at the Barzilai-Borwein rate, kept if it gains."""
    direction = _projected_grads(box, old).where(~box.discrete, 0.0)
    rates = old.rates.minimum(_MAX_STEP / _norm(direction))
    new = _evaluate(box, functions, box.step(old.X, rates * direction))

    move = box.to_unit(new.X) - box.to_unit(old.X)
    curvature = (move * (old.grads - new.grads)).sum(-1, keepdim=True)
    secant = (move.square().sum(-1, keepdim=True) / curvature).where(curvature > 0, 4 * rates)
    shorter = secant.clamp(rates / 10, rates / 2)
    new = new._replace(rates=secant, integer_rates=old.integer_rates)
    return new.where(_improves(box, old, new), old._replace(rates=shorter))


def _integer_step(box: Box, functions: Functions, old: _Iterates) -> _Iterates:
    """A rounded ascent step, long enough to move an integer. After a gain the next is longer."""
    direction = _projected_grads(box, old).where(box.discrete, 0.0)
    if not direction.any():
        return old
    fastest = (direction * box.scales(old.X)).abs().amax(-1, keepdim=True).clamp_min(1e-12)
    rates = old.integer_rates.maximum(_MIN_INTEGER_STEP / fastest)
    rates = rates.minimum(_MAX_STEP / _norm(direction))
    new = _evaluate(box, functions, box.step(old.X, rates * direction))
    new = new._replace(rates=old.rates, integer_rates=1.5 * rates)
    return new.where(_improves(box, old, new), old._replace(integer_rates=rates / 3))


def _projected_grads(box: Box, iterates: _Iterates) -> Tensor:
    """The gradients, less the components that point out of the box."""
    low, high = box.bounds
    blocked = torch.where(iterates.grads < 0, low >= iterates.X, high <= iterates.X)
    return iterates.grads.where(~blocked, 0.0)


def _mutation_step(box: Box, functions: Functions, old: _Iterates) -> _Iterates:
    parents = old.X.unsqueeze(-2).expand(-1, -1, _NUM_CHILDREN, -1)
    children = box.mutate(parents, 0.01, 0.3)
    if box.mixed:
        # Near a maximum, the gain from one change is lost if other inputs move too.
        changed = box.discrete & (children != parents)
        picked = (torch.rand_like(children) * changed).argmax(-1, keepdim=True)
        single = children.where(torch.arange(box.dim) == picked, parents)
        single = single.where(box.contains(single).unsqueeze(-1), children)
        children = torch.cat([children[..., :1, :], single[..., 1:, :]], -2)
    with torch.no_grad():
        values = functions(children.flatten(1, 2)).view(children.shape[:-1])
    best = values.argmax(-1)[..., None, None]
    new = _evaluate(box, functions, children.take_along_dim(best, -2).squeeze(-2))
    return new.where(_improves(box, old, new), old)


def _improves(box: Box, old: _Iterates, new: _Iterates) -> Tensor:
    """Flag the `N x k x 1` new points that are higher and feasible. Filters are slow."""
    higher = (new.values > old.values).squeeze(-1)
    if not higher.any():
        return higher.unsqueeze(-1)
    return higher.masked_scatter(higher, box.contains(new.X[higher])).unsqueeze(-1)


def _norm(vectors: Tensor) -> Tensor:
    return vectors.norm(dim=-1, keepdim=True).clamp_min(1e-12)
