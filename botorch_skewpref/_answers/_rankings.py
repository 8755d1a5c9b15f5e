"""Rankings: index lists that can express an answer of any kind."""

from __future__ import annotations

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
    return sum(1 for _ in compared_pairs(tiers_of(ranking)))


def tiers_of(ranking: Ranking) -> list[list[int]]:
    """The ranking with every entry as a list."""
    return [group if isinstance(group, list) else [group] for group in ranking]


def compared_pairs(tiers: list[list[int]]) -> Iterator[tuple[int, int, bool, bool]]:
    """Yield each row's two options, whether they tied, and whether earlier rows imply it.

    Each option loses to all in the tier above. In a lone tier all are tied.
    """
    if len(tiers) == 1:
        for a, b in combinations(tiers[0], 2):
            yield a, b, True, a != tiers[0][0]
    for better, worse in pairwise(tiers):
        for a, b in product(worse, better):
            yield a, b, False, a != worse[0] and b != better[0]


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
