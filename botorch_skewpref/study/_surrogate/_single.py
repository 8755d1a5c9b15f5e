"""Keeps the model of one utility up to date by warm refits."""

from __future__ import annotations

from typing import NamedTuple

from botorch_skewpref.models import PreferentialGP
from botorch_skewpref.study._search_space import Answer, Space
from botorch_skewpref.study._surrogate._encoding import model_arguments, new_model
from botorch_skewpref.study._surrogate._fit import fitted


class _Fit(NamedTuple):
    answers: list[Answer]
    model: PreferentialGP


class SingleFitter:
    """Fits one model to all the answers."""

    def __init__(self, space: Space, model_class: type) -> None:
        self._space = space
        self._model_class = model_class
        self._base: _Fit | None = None
        self._latest: _Fit | None = None

    def fit(self, answers: list[Answer], advance: bool) -> PreferentialGP:
        """The fitted model. With `advance`, later fits start from it."""
        if self._latest is None or self._latest.answers != answers:
            self._latest = _Fit(answers, fitted(self._unfitted(answers)))
        if advance:
            self._base = self._latest
        return self._latest.model

    def _unfitted(self, answers: list[Answer]) -> PreferentialGP:
        base = self._base
        if base is None or base.answers != answers[: len(base.answers)]:
            return new_model(self._space, self._model_class, answers)
        X, lists = model_arguments(self._space, answers[len(base.answers) :])
        return base.model.condition_on_observations(X, **lists)
