"""A person's answers of every kind, as rows of `v`."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import torch
from botorch.exceptions import BotorchTensorDimensionError
from torch import Tensor

from botorch_skewpref._answers._checks import checked_lists, checked_pairs
from botorch_skewpref._answers._rankings import Ranking, compared_pairs, shift, tiers_of
from botorch_skewpref._answers._rows import Rows
from botorch_skewpref._support import (
    check_answers,
    check_inputs,
    check_size,
    checked_points,
    index_rows,
)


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
        check_answers(self.count)
        check_size(self.rows.size, lambda: len(self.distinct[0]))

    @property
    def count(self) -> int:
        """How many answers there are."""
        pairs = self.comparisons.shape[-2] + self.ties.shape[-2]
        return pairs + len(self.choices) + len(self.rankings)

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
        tiers += [tiers_of(ranking) for ranking in rankings]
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

    @property
    def shown(self) -> Tensor:
        """The `n x d` distinct options that the answers name."""
        return self.X[..., self.distinct[0], :]

    @cached_property
    def distinct(self) -> tuple[Tensor, Rows]:
        """Indices of the distinct points that the answers name, and rows over those."""
        if self.X.ndim > 2:
            return torch.arange(self.X.shape[-2]), self.rows
        named = self.rows.points.ravel()
        first, position = index_rows(self.X[named])
        rows = self.rows._replace(points=position.reshape(-1, 2))
        return torch.from_numpy(named[first]), rows


def _broadcast(tensors: dict[str, Tensor]) -> tuple[int, ...]:
    try:
        return np.broadcast_shapes(*(tensor.shape[:-2] for tensor in tensors.values()))
    except ValueError as error:
        shapes = ", ".join(f"`{k}` {tuple(v.shape)}" for k, v in tensors.items())
        raise BotorchTensorDimensionError(f"Batch shapes differ: {shapes}.") from error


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
        table += [(a, b, label[a], label[b], *flags) for a, b, *flags in compared_pairs(tiers)]
    rows = np.array(table, np.int64).reshape(-1, 6)
    return Rows(rows[:, :2], rows[:, 2:4], rows[:, 4] > 0, rows[:, 5] > 0)


def _stack(blocks: list[Rows], batch: tuple[int, ...]) -> Rows:
    points = [np.broadcast_to(b.points, (*batch, b.size, 2)) for b in blocks]
    offsets = np.cumsum([0] + [b.glances.max(initial=-1) + 1 for b in blocks])
    return Rows(
        np.concatenate(points, -2),
        np.concatenate([b.glances + o for b, o in zip(blocks, offsets[:-1], strict=True)]),
        np.concatenate([b.tied for b in blocks]),
        np.concatenate([b.implied for b in blocks]),
    )
