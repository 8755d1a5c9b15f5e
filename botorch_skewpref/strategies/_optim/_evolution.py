"""The loop of mutation and selection that the gradient-free searches share."""

from __future__ import annotations

from collections.abc import Callable

import torch
from torch import Tensor


def evolve(
    parents: Tensor,
    mutate: Callable[[Tensor, float], Tensor],
    select: Callable[[Tensor], Tensor],
    generations: int,
) -> Tensor:
    """Run a (μ + λ) evolution strategy, and return its last parents.

    Each generation is one batch through the objective. That costs a few evaluations in all, needs
    no gradient, and moves among integers and categories without listing them.

    Args:
        parents: The `μ x ...` individuals to start from.
        mutate: From parents, and the share of generations done, to `λ x ...` children.
        select: From parents and children together to the next parents.
        generations: How many times to mutate and select.
    """
    for done in range(generations):
        children = mutate(parents, done / generations)
        parents = select(torch.cat([parents, children]))
    return parents


def cycle_to(X: Tensor, n: int) -> Tensor:
    """Repeat the rows of `X` in turn until there are `n`."""
    return X[torch.arange(n) % len(X)]
