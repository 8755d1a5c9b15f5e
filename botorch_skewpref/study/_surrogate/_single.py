"""Keeps the model of one utility up to date by warm refits."""

from __future__ import annotations

from botorch_skewpref.models import PreferentialGP
from botorch_skewpref.study._search_space import Answer, Space
from botorch_skewpref.study._surrogate._cache import Fit, FitCache
from botorch_skewpref.study._surrogate._encoding import new_model, usable_source, with_answers
from botorch_skewpref.study._surrogate._fit import fitted


class SingleFitter:
    """Fits one model to all the answers."""

    def __init__(self, space: Space, model_class: type) -> None:
        self._space = space
        self._model_class = model_class
        self._fits = FitCache(self._refit)

    def fit(self, answers: list[Answer], advance: bool) -> PreferentialGP:
        """The fitted model. With `advance`, later fits start from it."""
        return self._fits.get(answers, advance)

    def _refit(self, answers: list[Answer], base: Fit[PreferentialGP] | None) -> PreferentialGP:
        source = usable_source(self._model_class, answers)
        if (
            base is None
            or base.answers != answers[: len(base.answers)]
            or usable_source(self._model_class, base.answers) != source
        ):
            return fitted(new_model(self._space, self._model_class, answers))
        extend = base.result.condition_on_observations
        return fitted(with_answers(extend, self._space, answers[len(base.answers) :], source))
