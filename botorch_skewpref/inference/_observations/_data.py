"""A person's answers of every kind, as rows of `v`."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import torch
from botorch.exceptions import BotorchTensorDimensionError
from torch import Tensor

from botorch_skewpref._utils import (
    check_answers,
    check_inputs,
    check_size,
    checked_points,
    index_rows,
)
from botorch_skewpref.inference._observations._building import (
    pair_rows,
    shifted,
    stack_rows,
    threshold_rows,
    tier_rows,
    with_picks_accepted,
)
from botorch_skewpref.inference._observations._checks import (
    checked_indices,
    checked_lists,
    checked_pairs,
)
from botorch_skewpref.inference._observations._differences import THRESHOLD, DifferenceOperator
from botorch_skewpref.inference._observations._rankings import Ranking, shift, tiers_of


@dataclass(frozen=True, eq=False)
class PreferenceData:
    """Checked copies of the points and answers, broadcast to one batch shape.

    Attributes:
        X: `batch x n x d` points.
        comparisons: `batch x m x 2` winners and losers.
        ties: `batch x m' x 2` pairs.
        choices: Index lists, the chosen first.
        rankings: Index lists, the best first.
        rows: The answers as rows of `v`, indexing `X`. `distinct` has them in their final form.
        winner: The index of the latest winner, for a model that is not batched.
        rejected: Indices of options that were perceived below the threshold.
        accepted: Indices of options that had no rival left, and were perceived above it.
    """

    X: Tensor
    comparisons: Tensor
    ties: Tensor
    choices: list[Ranking]
    rankings: list[Ranking]
    rows: DifferenceOperator
    winner: int | None
    rejected: tuple[int, ...] = ()
    accepted: tuple[int, ...] = ()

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
        rejected: Any = None,
        accepted: Any = None,
        names: tuple[str, str] = ("datapoints", "comparisons"),
    ) -> PreferenceData:
        """Check what the user gave. `names` are what they called the first two."""
        if torch.is_tensor(X) and X.ndim == 1:  # PairwiseGP reads this as one input.
            X = X.unsqueeze(-1)
        X = checked_points(X, names[0]).detach()
        n = X.shape[-2]
        check_inputs(X.shape[-1])
        duels, ties = (checked_pairs(comparisons, names[1], n), checked_pairs(ties, "ties", n))
        choices = checked_lists(choices, "choices", n, nested=False)
        rankings = checked_lists(rankings, "rankings", n, nested=True)
        rejected = checked_indices(rejected, "rejected", n)
        accepted = checked_indices(accepted, "accepted", n)
        batch = _broadcast({names[0]: X, names[1]: duels, "ties": ties})
        X, duels, ties = (a.expand(*batch, -1, -1).clone() for a in (X, duels, ties))

        tiers = [[c[:1], c[1:]] for c in choices]
        tiers += [tiers_of(ranking) for ranking in rankings]
        blocks = [pair_rows(duels.flip(-1), False), pair_rows(ties, True), tier_rows(tiers)]
        blocks += [threshold_rows(rejected, below=True), threshold_rows(accepted, below=False)]
        rows = stack_rows([block for block in blocks if block.size] or blocks[:1], batch)
        winners = duels[-1:, 0].tolist() if not batch else []
        winners += [tier[0][0] for tier in tiers if len(tier) > 1]
        winner = [None, *accepted, *winners][-1]
        return cls(X, duels, ties, choices, rankings, rows, winner, rejected, accepted)

    def extend(self, new: PreferenceData) -> PreferenceData:
        """Append the points and the answers of `new`."""
        n = self.X.shape[-2]
        checked_points(new.X, "X", self.X.shape[-1])
        batch = _broadcast({"datapoints": self.X, "X": new.X})

        def join(a: Tensor, b: Tensor) -> Tensor:
            return torch.cat([a.expand(*batch, -1, -1), b.expand(*batch, -1, -1)], -2)

        return PreferenceData(
            join(self.X, new.X.to(self.X)),
            join(self.comparisons, new.comparisons + n),
            join(self.ties, new.ties + n),
            self.choices + shift(new.choices, n),
            self.rankings + shift(new.rankings, n),
            stack_rows([self.rows, new.rows._replace(points=shifted(new.rows.points, n))], batch),
            self.winner if new.winner is None else new.winner + n,
            self.rejected + tuple(i + n for i in new.rejected),
            self.accepted + tuple(i + n for i in new.accepted),
        )

    @property
    def shown(self) -> Tensor:
        """The `n x d` distinct options that the answers name."""
        return self.X[..., self.distinct[0], :]

    @cached_property
    def distinct(self) -> tuple[Tensor, DifferenceOperator]:
        """Indices of the distinct points that the answers name, and rows over those."""
        rows = with_picks_accepted(self.rows) if self.rejected else self.rows
        if self.X.ndim > 2:
            return torch.arange(self.X.shape[-2]), _on_first_copies(rows, self.X)
        is_point = rows.points != THRESHOLD
        named, points = rows.points[is_point], rows.points.copy()
        first, points[is_point] = index_rows(self.X[named])
        return torch.from_numpy(named[first]), rows._replace(points=points)


def _on_first_copies(rows: DifferenceOperator, X: Tensor) -> DifferenceOperator:
    """Index each batch member's equal points by the first of them, so that repeats show."""
    points = rows.points.copy()
    for index in np.ndindex(X.shape[:-2]):
        first, position = index_rows(X[index])
        is_point = points[index] != THRESHOLD
        points[index][is_point] = first[position[points[index][is_point]]]
    return rows._replace(points=points)


def _broadcast(tensors: dict[str, Tensor]) -> tuple[int, ...]:
    try:
        return np.broadcast_shapes(*(tensor.shape[:-2] for tensor in tensors.values()))
    except ValueError as error:
        shapes = ", ".join(f"`{k}` {tuple(v.shape)}" for k, v in tensors.items())
        raise BotorchTensorDimensionError(f"Batch shapes differ: {shapes}.") from error
