"""A person's answers of every kind, as rows of `v`."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import combinations, pairwise, product
from typing import Any

import numpy as np
import torch
from botorch.exceptions import BotorchTensorDimensionError, InputDataError
from torch import Tensor

from botorch_skewpref._limits import check_answers, check_inputs, check_rows
from botorch_skewpref.models._checks import Ranking, checked_lists, checked_pairs, checked_points
from botorch_skewpref.models._rows import Rows

IndexLists = Tensor | Sequence[Sequence[int | Sequence[int]]]


@dataclass(frozen=True, eq=False)
class Answers:
    """Checked copies of the points and answers, broadcast to one batch shape.

    Attributes:
        X: `batch x n x d` points.
        comparisons: `batch x m x 2` winners and losers.
        ties: `batch x m' x 2` pairs.
        choices: Index lists, the chosen first.
        rankings: Index lists, the best first.
        rows: All of these as rows of `v`, indexing `X`.
        winner: The index of the latest winner, for a model that is not batched.
    """

    X: Tensor
    comparisons: Tensor
    ties: Tensor
    choices: list[Ranking]
    rankings: list[Ranking]
    rows: Rows
    winner: int | None

    def __post_init__(self) -> None:
        pairs = self.comparisons.shape[-2] + self.ties.shape[-2]
        check_answers(pairs + len(self.choices) + len(self.rankings))
        check_rows(self.rows.size)

    @classmethod
    def parse(
        cls,
        X: Any,
        comparisons: Any,
        ties: Any = None,
        choices: Any = None,
        rankings: Any = None,
        names: tuple[str, str] = ("datapoints", "comparisons"),
    ) -> Answers:
        """Check what the user gave. `names` are what they called the first two."""
        if torch.is_tensor(X) and X.ndim == 1:  # PairwiseGP reads this as one input.
            X = X.unsqueeze(-1)
        X = checked_points(X, names[0]).detach()
        n = X.shape[-2]
        check_inputs(X.shape[-1])
        duels, ties = (checked_pairs(comparisons, names[1], n), checked_pairs(ties, "ties", n))
        choices = checked_lists(choices, "choices", n, nested=False)
        rankings = checked_lists(rankings, "rankings", n, nested=True)
        batch = _broadcast({names[0]: X, names[1]: duels, "ties": ties})
        X, duels, ties = (a.expand(*batch, -1, -1).clone() for a in (X, duels, ties))

        tiers = [[c[:1], c[1:]] for c in choices]
        tiers += [_tiers(ranking) for ranking in rankings]
        rows = _stack(
            [_pair_rows(duels.flip(-1), False), _pair_rows(ties, True), _tier_rows(tiers)], batch
        )
        winners = duels[-1:, 0].tolist() if not batch else []
        winners += [tier[0][0] for tier in tiers if len(tier) > 1]
        return cls(X, duels, ties, choices, rankings, rows, winners[-1] if winners else None)

    def extend(self, new: Answers) -> Answers:
        """Append the points and the answers of `new`."""
        n = self.X.shape[-2]
        checked_points(new.X, "X", self.X.shape[-1])
        batch = _broadcast({"datapoints": self.X, "X": new.X})

        def join(a: Tensor, b: Tensor) -> Tensor:
            return torch.cat([a.expand(*batch, -1, -1), b.expand(*batch, -1, -1)], -2)

        return Answers(
            join(self.X, new.X.to(self.X)),
            join(self.comparisons, new.comparisons + n),
            join(self.ties, new.ties + n),
            self.choices + shift(new.choices, n),
            self.rankings + shift(new.rankings, n),
            _stack([self.rows, new.rows._replace(points=new.rows.points + n)], batch),
            self.winner if new.winner is None else new.winner + n,
        )

    @cached_property
    def distinct(self) -> tuple[Tensor, Rows]:
        """Indices of the distinct points that the answers name, and rows over those."""
        if self.X.ndim > 2:
            return torch.arange(self.X.shape[-2]), self.rows
        X, named = self.X.cpu().numpy(), self.rows.points.ravel()
        keys = np.ascontiguousarray(X[named]).view(f"V{8 * X.shape[1]}").ravel()
        _, first, position = np.unique(keys, return_index=True, return_inverse=True)
        rows = self.rows._replace(points=position.reshape(-1, 2))
        return torch.from_numpy(named[first]), rows


def _broadcast(tensors: dict[str, Tensor]) -> tuple[int, ...]:
    try:
        return np.broadcast_shapes(*(tensor.shape[:-2] for tensor in tensors.values()))
    except ValueError as error:
        shapes = ", ".join(f"`{k}` {tuple(v.shape)}" for k, v in tensors.items())
        raise BotorchTensorDimensionError(f"Batch shapes differ: {shapes}.") from error


def shift(indices: Any, by: int) -> Any:
    """Add `by` to every index in nested lists."""
    return [shift(i, by) for i in indices] if isinstance(indices, list) else indices + by


def count_rows(ranking: Ranking) -> int:
    """How many rows of `v` a ranking makes."""
    return sum(1 for _ in _compare(_tiers(ranking)))


def _tiers(ranking: Ranking) -> list[list[int]]:
    return [group if isinstance(group, list) else [group] for group in ranking]


def _pair_rows(pairs: Tensor, tied: bool) -> Rows:
    m = pairs.shape[-2]
    glances = np.arange(2 * m).reshape(m, 2)
    return Rows(pairs.numpy(), glances, np.full(m, tied), np.zeros(m, bool))


def _tier_rows(showings: list[list[list[Any]]]) -> Rows:
    table = []
    glance = 0
    for tiers in showings:
        label = {p: glance + i for i, p in enumerate(p for tier in tiers for p in tier)}
        glance += len(label)
        table += [(a, b, label[a], label[b], *flags) for a, b, *flags in _compare(tiers)]
    rows = np.array(table, np.int64).reshape(-1, 6)
    return Rows(rows[:, :2], rows[:, 2:4], rows[:, 4] > 0, rows[:, 5] > 0)


def _compare(tiers: list[list[int]]) -> Iterator[tuple[int, int, bool, bool]]:
    """Each option loses to all in the tier above. In a lone tier all are tied."""
    if len(tiers) == 1:
        for a, b in combinations(tiers[0], 2):
            yield a, b, True, a != tiers[0][0]
    for better, worse in pairwise(tiers):
        for a, b in product(worse, better):
            yield a, b, False, a != worse[0] and b != better[0]


def _stack(blocks: list[Rows], batch: tuple[int, ...]) -> Rows:
    points = [np.broadcast_to(b.points, (*batch, b.size, 2)) for b in blocks]
    offsets = np.cumsum([0] + [b.glances.max(initial=-1) + 1 for b in blocks])
    return Rows(
        np.concatenate(points, -2),
        np.concatenate([b.glances + o for b, o in zip(blocks, offsets[:-1], strict=True)]),
        np.concatenate([b.tied for b in blocks]),
        np.concatenate([b.implied for b in blocks]),
    )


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
