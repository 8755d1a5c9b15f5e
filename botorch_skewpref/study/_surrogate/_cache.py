"""Remembers fits, so that reading one never changes those that questions come from."""

from __future__ import annotations

from collections.abc import Callable
from typing import Generic, NamedTuple, TypeVar

from botorch_skewpref.study._search_space import Answer

_T = TypeVar("_T")


class Fit(NamedTuple, Generic[_T]):
    """What was fitted to some answers."""

    answers: list[Answer]
    result: _T


class FitCache(Generic[_T]):
    """A fit depends only on its answers and on the base: the fit of the latest question.

    Args:
        refit: Fits some answers, starting from the base if there is one.
    """

    def __init__(self, refit: Callable[[list[Answer], Fit[_T] | None], _T]) -> None:
        self._refit = refit
        self._base: Fit[_T] | None = None
        self._from_base: Fit[_T] | None = None

    def get(self, answers: list[Answer], advance: bool) -> _T:
        """The fit of `answers`. With `advance`, it becomes the base."""
        if self._base is not None and self._base.answers == answers:
            fit = self._base
        elif self._from_base is not None and self._from_base.answers == answers:
            fit = self._from_base
        else:
            fit = self._from_base = Fit(answers, self._refit(answers, self._base))
        if advance:
            self._base = fit
            # Even if the base stays, a question moves the warm starts of its solvers.
            self._from_base = None
        return fit.result
