"""Remembers fits, so that reading one never changes those that questions come from."""

from __future__ import annotations

import math
from collections.abc import Callable
from typing import Generic, NamedTuple, TypeVar

from botorch_skewpref.study._search_space import Answer

_T = TypeVar("_T")
# A question waits for a refit once the answers have grown by one in so many. That moves the
# hyperparameters by about a seventh of their posterior sd.
ANSWERS_PER_REFIT = 50


class Fit(NamedTuple, Generic[_T]):
    """What was fitted to some answers."""

    answers: list[Answer]
    result: _T

    def is_extended_by(self, answers: list[Answer]) -> bool:
        """Whether `answers` start with those fitted, so that none was undone."""
        return self.answers == answers[: len(self.answers)]

    def is_recent(self, answers: list[Answer], max_new: float = math.inf) -> bool:
        """Whether too few of `answers` are new for a question to need a refit."""
        num_new = len(answers) - len(self.answers)
        is_few = num_new == 0 or num_new < min(len(self.answers) / ANSWERS_PER_REFIT, max_new)
        return is_few and self.is_extended_by(answers)


class FitCache(Generic[_T]):
    """A fit depends only on its answers and on the base: the latest fit for a question.

    Args:
        refit: Fits some answers, starting from the base if there is one.

    Attributes:
        base: That fit, if there has been a question.
    """

    def __init__(self, refit: Callable[[list[Answer], Fit[_T] | None], _T]) -> None:
        self._refit = refit
        self.base: Fit[_T] | None = None
        self._from_base: Fit[_T] | None = None

    def get(self, answers: list[Answer]) -> Fit[_T]:
        """The fit of `answers`."""
        if self.base is not None and self.base.answers == answers:
            return self.base
        if self._from_base is None or self._from_base.answers != answers:
            self._from_base = Fit(answers, self._refit(answers, self.base))
        return self._from_base

    def advance(self, answers: list[Answer], max_new: float = math.inf) -> Fit[_T]:
        """The base, which first becomes the fit of `answers` unless it is recent."""
        if self.base is None or not self.base.is_recent(answers, max_new):
            self.base = self.get(answers)
        # Even if the base stays, a question moves the warm starts of its solvers.
        self._from_base = None
        return self.base
