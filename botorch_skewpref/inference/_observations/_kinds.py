"""The kinds of answer: how each is checked, turned into rows of `v`, and joined.

`CONTRIBUTING.md` has the steps for adding one.
"""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, ClassVar, Generic, TypedDict, TypeVar

import torch
from torch import Tensor

from botorch_skewpref.inference._observations._building import pair_rows, threshold_rows, tier_rows
from botorch_skewpref.inference._observations._checks import (
    checked_indices,
    checked_lists,
    checked_pairs,
)
from botorch_skewpref.inference._observations._differences import DifferenceOperator
from botorch_skewpref.inference._observations._rankings import IndexLists, Ranking, shift, tiers_of

_T = TypeVar("_T")


class AnswerKeywords(TypedDict, total=False):
    """Answers as the user gave them, unchecked. `PreferentialGP` documents each keyword."""

    comparisons: Tensor | None
    ties: Tensor | None
    choices: IndexLists | None
    rankings: IndexLists | None
    rejected: Tensor | Sequence[int] | None
    accepted: Tensor | Sequence[int] | None
    confidence: Tensor | Sequence[float] | None


class AnswerKind(ABC, Generic[_T]):
    """One kind of answer, whose checked form is a `_T`."""

    # Else it sets one option against the threshold.
    compares_options: ClassVar[bool] = True

    @abstractmethod
    def check(self, given: Any, name: str, n: int) -> _T:
        """Return a checked copy of answers about `n` points, which errors call `name`."""

    @abstractmethod
    def rows(self, answers: _T) -> DifferenceOperator:
        """Build their rows of `v`, with a function of `_building.py`."""

    @abstractmethod
    def join(self, old: _T, new: _T, n: int) -> _T:
        """Append `new` answers, whose points follow the `n` old ones."""

    @abstractmethod
    def count(self, answers: _T) -> int:
        """How many answers there are."""

    @abstractmethod
    def latest_winner(self, answers: _T) -> int | None:
        """The index of the last answer's winner, among the answers that have one."""


@dataclass(frozen=True)
class _Pairs(AnswerKind[Tensor]):
    """`batch x m x 2` indices: winners and losers, or else pairs that tied."""

    tied: bool

    def check(self, given: Any, name: str, n: int) -> Tensor:
        return checked_pairs(given, name, n)

    def rows(self, answers: Tensor) -> DifferenceOperator:
        return pair_rows(answers if self.tied else answers.flip(-1), self.tied)

    def join(self, old: Tensor, new: Tensor, n: int) -> Tensor:
        return concatenate_batches(old, new + n)

    def count(self, answers: Tensor) -> int:
        return answers.shape[-2]

    def latest_winner(self, answers: Tensor) -> int | None:
        is_known = not self.tied and answers.ndim == 2 and len(answers)
        return int(answers[-1, 0]) if is_known else None


class _Rankings(AnswerKind[list[Ranking]]):
    """Index lists from the best down, in which an inner list is unordered."""

    def check(self, given: Any, name: str, n: int) -> list[Ranking]:
        return checked_lists(given, name, n, nested=True)

    def rows(self, answers: list[Ranking]) -> DifferenceOperator:
        return tier_rows([tiers_of(ranking) for ranking in answers])

    def join(self, old: list[Ranking], new: list[Ranking], n: int) -> list[Ranking]:
        return [*old, *shift(new, n)]

    def count(self, answers: list[Ranking]) -> int:
        return len(answers)

    def latest_winner(self, answers: list[Ranking]) -> int | None:
        decided = (tiers_of(ranking) for ranking in reversed(answers) if len(ranking) > 1)
        return next((best[0] for best, *_ in decided), None)


class _Choices(_Rankings):
    """Index lists with the chosen option first, and the rest unordered."""

    def check(self, given: Any, name: str, n: int) -> list[Ranking]:
        return checked_lists(given, name, n, nested=False)

    def rows(self, answers: list[Ranking]) -> DifferenceOperator:
        return tier_rows([[[chosen], others] for chosen, *others in answers])


@dataclass(frozen=True)
class _ThresholdAnswers(AnswerKind[tuple[int, ...]]):
    """Indices of options that were perceived below the threshold, or else above it."""

    below: bool
    compares_options: ClassVar[bool] = False

    def check(self, given: Any, name: str, n: int) -> tuple[int, ...]:
        return checked_indices(given, name, n)

    def rows(self, answers: tuple[int, ...]) -> DifferenceOperator:
        return threshold_rows(answers, self.below)

    def join(self, old: tuple[int, ...], new: tuple[int, ...], n: int) -> tuple[int, ...]:
        return old + tuple(index + n for index in new)

    def count(self, answers: tuple[int, ...]) -> int:
        return len(answers)

    def latest_winner(self, answers: tuple[int, ...]) -> int | None:
        return answers[-1] if answers and not self.below else None


# By keyword, in the order of their rows in `v`.
ANSWER_KINDS: dict[str, AnswerKind[Any]] = {
    "comparisons": _Pairs(tied=False),
    "ties": _Pairs(tied=True),
    "choices": _Choices(),
    "rankings": _Rankings(),
    "rejected": _ThresholdAnswers(below=True),
    "accepted": _ThresholdAnswers(below=False),
}


def concatenate_batches(first: Tensor, second: Tensor) -> Tensor:
    """Join two `batch x m x k` tensors along `m`, broadcasting their batch shapes."""
    if first.shape[:-2] != second.shape[:-2]:
        batch = torch.broadcast_shapes(first.shape[:-2], second.shape[:-2])
        first = first.expand(*batch, -1, -1)
        second = second.expand(*batch, -1, -1)
    return torch.cat([first, second], -2)
