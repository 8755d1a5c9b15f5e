"""Rankings: index lists that can express an answer of any kind."""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from itertools import combinations, pairwise, product
from typing import Any

from botorch.exceptions import InputDataError
from torch import Tensor

# Indices from the best down. An inner list is unordered; as the only entry it is a tie.
Ranking = list[int | list[int]]


IndexLists = Tensor | Sequence[Sequence[int | Sequence[int]]]


def shift(indices: Any, by: int) -> Any:
    """Add `by` to every index in nested lists."""
    return [shift(i, by) for i in indices] if isinstance(indices, list) else indices + by


def count_rows(ranking: Ranking) -> int:
    """How many rows of `v` a ranking makes."""
    sizes = [len(group) if isinstance(group, list) else 1 for group in ranking]
    return math.comb(sizes[0], 2) if len(sizes) == 1 else sum(a * b for a, b in pairwise(sizes))


def tiers_of(ranking: Ranking) -> list[list[int]]:
    """The ranking with every entry as a list."""
    return [group if isinstance(group, list) else [group] for group in ranking]


def compared_pairs(tiers: list[list[int]]) -> Iterator[tuple[int, int, bool, bool]]:
    """Yield each row's two options, whether they tied, and whether earlier rows imply it.

    Each option loses to all in the tier above. In a lone tier all are tied.
    """
    tied = len(tiers) == 1
    ordered = (pair for better, worse in pairwise(tiers) for pair in product(worse, better))
    linked: set[int] = set()
    for a, b in combinations(tiers[0], 2) if tied else ordered:
        yield a, b, tied, a in linked and b in linked
        linked |= {a, b}


def from_ranks(options: Tensor, ranks: Tensor) -> dict[str, Any]:
    """Turn `m x k` indices and their ranks, 0 the best, into a model's arguments."""
    if options.shape != ranks.shape or options.ndim != 2:
        raise InputDataError(
            f"Indices {tuple(options.shape)} and ranks {tuple(ranks.shape)} must both be m x k."
        )
    ordered = options.gather(-1, ranks.argsort(dim=-1, stable=True))
    if options.shape[-1] == 2:
        tied = ranks[:, 0] == ranks[:, 1]
        ties = {"ties": ordered[tied]} if tied.any() else {}
        return {"comparisons": ordered[~tied], **ties}
    rankings = [
        group_by_rank(row, rank) for row, rank in zip(options.tolist(), ranks.tolist(), strict=True)
    ]
    return {"comparisons": None, "rankings": rankings}


def group_by_rank(options: Sequence[int], ranks: Sequence[float]) -> Ranking:
    """Order `options` by rank, the least first, with equal ranks grouped."""
    groups = [
        [option for option, rank in zip(options, ranks, strict=True) if rank == level]
        for level in sorted(set(ranks))
    ]
    return [group[0] if len(group) == 1 else group for group in groups]


def log_prob_by_chance(rankings: Sequence[Ranking]) -> float:
    """The log probability of these answers from someone who answers at random.

    They tie as often as these answers do, and otherwise shuffle the options.
    """
    sizes = [[len(tier) for tier in tiers_of(ranking)] for ranking in rankings]
    decided = [tiers for tiers in sizes if len(tiers) > 1]
    counts = len(decided), len(sizes) - len(decided)
    log_prob_tie_or_not = sum(count * math.log(count / len(sizes)) for count in counts if count)
    orders = sum(math.lgamma(size + 1) for tiers in decided for size in tiers)
    return log_prob_tie_or_not + orders - sum(math.lgamma(sum(tiers) + 1) for tiers in decided)
