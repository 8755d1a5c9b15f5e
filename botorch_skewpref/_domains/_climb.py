"""Maximises many functions at once, such as the sample paths of a posterior."""

from __future__ import annotations

from collections.abc import Callable
from functools import singledispatch

import torch
from torch import Tensor

from botorch_skewpref._domains._box import Box
from botorch_skewpref._domains._domain import Domain

Functions = Callable[[Tensor], Tensor]
_SURVEY, _STARTS, _STEPS, _CHILDREN = 512, 3, 30, 3


@singledispatch
def highest_values(domain: Domain, functions: Functions, known: Tensor) -> Tensor:
    """The greatest value over a domain of each of `N` functions.

    Args:
        domain: Where to look.
        functions: From `q x d` points, or `N x q x d` for each its own, to `N x q` values.
        known: `m x d` feasible options that are likely to be good.
    """
    options = torch.cat([known, domain.survey(known, _SURVEY)])
    with torch.no_grad():
        return torch.cat([functions(part) for part in options.split(2048)], -1).amax(-1)


@highest_values.register
def _over_box(box: Box, functions: Functions, known: Tensor) -> Tensor:
    options = torch.cat([known, box.survey(known, _SURVEY)])
    with torch.no_grad():
        values, best = functions(options).topk(min(_STARTS, len(options)))
    X = options[best]
    lengths = torch.full_like(values, 0.1)
    for _ in range(_STEPS):
        if not box.discrete.all():
            X, values, lengths = _gradient_step(box, functions, X, values, lengths)
        # A gradient neither moves an integer nor follows a wall.
        if box.mixed or box.polytope is not None:
            X, values = _mutation_step(box, functions, X, values)
    return values.amax(-1)


def _gradient_step(
    box: Box, functions: Functions, X: Tensor, values: Tensor, lengths: Tensor
) -> tuple[Tensor, Tensor, Tensor]:
    """Step uphill. A step that gains is kept and the next is longer; else the next is shorter."""
    with torch.enable_grad():
        at = X.clone().requires_grad_()
        (slope,) = torch.autograd.grad(functions(at).sum(), at)
    blocked = box.discrete | (X <= box.bounds[0]) & (slope < 0) | (X >= box.bounds[1]) & (slope > 0)
    direction = torch.nn.functional.normalize((slope * box.width).where(~blocked, 0.0), dim=-1)
    moved = (X + lengths.unsqueeze(-1) * direction * box.width).clamp(*box.bounds)
    with torch.no_grad():
        reached = functions(moved)
    gains = (reached > values) & box.contains(moved)
    X, values = moved.where(gains.unsqueeze(-1), X), reached.where(gains, values)
    return X, values, torch.where(gains, 1.5 * lengths, lengths / 2)


@torch.no_grad()
def _mutation_step(
    box: Box, functions: Functions, X: Tensor, values: Tensor
) -> tuple[Tensor, Tensor]:
    children = box.mutate(X.repeat(1, _CHILDREN, 1), 0.01, 0.3)
    values, best = torch.cat([values, functions(children)], -1).topk(X.shape[-2])
    return torch.cat([X, children], -2).take_along_dim(best.unsqueeze(-1), -2), values
