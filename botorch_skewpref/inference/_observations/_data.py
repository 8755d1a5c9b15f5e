"""A person's checked answers of every kind, with their rows of `v`."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property, reduce
from typing import Any, NamedTuple

import numpy as np
import torch
from botorch.exceptions import BotorchTensorDimensionError
from torch import Tensor

from botorch_skewpref._utils import (
    Array,
    check_answers,
    check_inputs,
    check_size,
    checked_points,
    index_rows,
)
from botorch_skewpref.inference._observations._building import (
    offset_indices,
    stack_rows,
    with_winners_above_threshold,
)
from botorch_skewpref.inference._observations._confidence import (
    checked_confidence,
    join_confidence,
    normal_scores,
)
from botorch_skewpref.inference._observations._differences import THRESHOLD, DifferenceOperator
from botorch_skewpref.inference._observations._kinds import ANSWER_KINDS, concatenate_batches
from botorch_skewpref.inference._observations._rankings import Ranking


class Consolidated(NamedTuple):
    """The answers as the solvers take them, with each option once.

    Attributes:
        indices: The positions in `X` of the distinct points that the answers name.
        rows: The rows of `v`, indexing those points, with their confidence as normal scores.
    """

    indices: Tensor
    rows: DifferenceOperator


@dataclass(frozen=True, eq=False)
class PreferenceData:
    """Checked copies of the points and answers, broadcast to one batch shape.

    Attributes:
        X: `batch x n x d` points.
        rows: The answers as rows of `v`, indexing `X`. `consolidated` has their final form.
        winner: The index of the latest winner, for a model that is not batched.
        comparisons: `batch x m x 2` winners and losers.
        ties: `batch x m' x 2` pairs.
        choices: Index lists, the chosen first.
        rankings: Index lists, the best first.
        rejected: Indices of options that were perceived below the threshold.
        accepted: Indices of options that had no rival left, and were perceived above it.
        confidence: `batch x m` values for `comparisons`, if any has one.
    """

    X: Tensor
    rows: DifferenceOperator
    winner: int | None
    comparisons: Tensor
    ties: Tensor
    choices: list[Ranking]
    rankings: list[Ranking]
    # A kind that a released pickle lacks needs an immutable default, which the class holds.
    rejected: tuple[int, ...] = ()
    accepted: tuple[int, ...] = ()
    confidence: Array | None = None

    def __post_init__(self) -> None:
        check_answers(self.count)
        check_size(self.rows.size, lambda: len(self.consolidated.indices))

    @classmethod
    def parse(
        cls, X: Any, answers: Mapping[str, Any], names: Mapping[str, str] | None = None
    ) -> PreferenceData:
        """Check what the user gave.

        Args:
            X: `batch x n x d` points.
            answers: `AnswerKeywords` that index them.
            names: What the user called `datapoints` or a keyword, if not that.
        """
        name = {key: key for key in ("datapoints", *ANSWER_KINDS)} | dict(names or {})
        if torch.is_tensor(X) and X.ndim == 1:  # PairwiseGP reads this as one input.
            X = X.unsqueeze(-1)
        X = checked_points(X, name["datapoints"]).detach()
        n, d = X.shape[-2:]
        check_inputs(d)
        checked = {
            key: kind.check(answers.get(key), name[key], n) for key, kind in ANSWER_KINDS.items()
        }
        checked["datapoints"] = X
        tensors = {key: value for key, value in checked.items() if torch.is_tensor(value)}
        batched = {name[key]: tensor for key, tensor in tensors.items()}
        confidence = checked_confidence(answers.get("confidence"), checked["comparisons"])
        if confidence is not None and confidence.ndim > 1:
            batched["confidence"] = torch.from_numpy(confidence).unsqueeze(-1)
        batch = _batch_shape(batched)
        checked |= {key: tensor.expand(*batch, -1, -1).clone() for key, tensor in tensors.items()}

        parts = {key: kind.rows(checked[key]) for key, kind in ANSWER_KINDS.items()}
        duels = parts["comparisons"] = parts["comparisons"]._replace(confidence=confidence)
        rows = stack_rows([part for part in parts.values() if part.size] or [duels], batch)
        checked["confidence"] = join_confidence([(confidence, duels.size)], batch)
        return cls(checked.pop("datapoints"), rows, _latest_winner(checked), **checked)

    def extend(self, new: PreferenceData) -> PreferenceData:
        """Append the points and the answers of `new`."""
        n, d = self.X.shape[-2:]
        checked_points(new.X, "X", d)
        batch = _batch_shape({"datapoints": self.X, "X": new.X})
        new_rows = new.rows._replace(points=offset_indices(new.rows.points, n))
        joined = {
            key: kind.join(getattr(self, key), getattr(new, key), n)
            for key, kind in ANSWER_KINDS.items()
        }
        confidence = [(data.confidence, data.comparisons.shape[-2]) for data in (self, new)]
        return PreferenceData(
            confidence=join_confidence(confidence, batch),
            X=concatenate_batches(self.X, new.X.to(self.X)),
            rows=stack_rows([self.rows, new_rows], batch),
            winner=self.winner if new.winner is None else new.winner + n,
            **joined,
        )

    @property
    def keywords(self) -> dict[str, Any]:
        """The answers as `AnswerKeywords`."""
        return {key: getattr(self, key) for key in (*ANSWER_KINDS, "confidence")}

    @property
    def count(self) -> int:
        """How many answers compare options."""
        comparing = ((key, kind) for key, kind in ANSWER_KINDS.items() if kind.compares_options)
        return sum(kind.count(getattr(self, key)) for key, kind in comparing)

    @property
    def shown(self) -> Tensor:
        """The `n x d` distinct options that the answers name."""
        return self.X[..., self.consolidated.indices, :]

    @cached_property
    def consolidated(self) -> Consolidated:
        """The distinct points that the answers name, and rows over those."""
        rows = with_winners_above_threshold(self.rows) if self.rejected else self.rows
        if rows.confidence is not None:
            rows = rows._replace(confidence=normal_scores(rows.confidence))
        if self.X.ndim > 2:
            return Consolidated(torch.arange(self.X.shape[-2]), _on_first_copies(rows, self.X))
        is_point = rows.points != THRESHOLD
        named = rows.points[is_point]
        first, positions = index_rows(self.X[named])
        points = rows.points.copy()
        points[is_point] = positions
        return Consolidated(torch.from_numpy(named[first]), rows._replace(points=points))


def pooled_sample(people: Sequence[PreferenceData], max_rows: int) -> PreferenceData:
    """Join evenly spaced answers of people, who are not batched, up to about `max_rows`.

    Their confidence is left out, as each has a scale of their own.
    """
    step = -(-sum(data.rows.size for data in people) // max_rows)
    num_seen = dict.fromkeys(ANSWER_KINDS, 0)
    samples = []
    for data in people:
        sample = {}
        for key in ANSWER_KINDS:
            answers = getattr(data, key)
            first = (-num_seen[key]) % step
            sample[key] = answers[first::step]
            num_seen[key] += len(answers)
        if any(len(answers) for answers in sample.values()):
            samples.append(PreferenceData.parse(data.X, sample))
    return reduce(PreferenceData.extend, samples)


def _latest_winner(answers: Mapping[str, Any]) -> int | None:
    """That of the last kind that has one. An option that had no rival counts only if none has."""
    keys = sorted(ANSWER_KINDS, key=lambda key: ANSWER_KINDS[key].compares_options)
    winners = (ANSWER_KINDS[key].latest_winner(answers[key]) for key in reversed(keys))
    return next((winner for winner in winners if winner is not None), None)


def _on_first_copies(rows: DifferenceOperator, X: Tensor) -> DifferenceOperator:
    """Index each batch member's equal points by the first of them, so that repeats show."""
    points = rows.points.copy()
    for index in np.ndindex(X.shape[:-2]):
        first, position = index_rows(X[index])
        is_point = points[index] != THRESHOLD
        points[index][is_point] = first[position[points[index][is_point]]]
    return rows._replace(points=points)


def _batch_shape(tensors: dict[str, Tensor]) -> tuple[int, ...]:
    try:
        return np.broadcast_shapes(*(tensor.shape[:-2] for tensor in tensors.values()))
    except ValueError as error:
        shapes = ", ".join(f"`{name}` {tuple(tensor.shape)}" for name, tensor in tensors.items())
        raise BotorchTensorDimensionError(f"Batch shapes differ: {shapes}.") from error
