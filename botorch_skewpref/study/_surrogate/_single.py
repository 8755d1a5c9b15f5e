"""Keeps the model of one utility up to date by warm refits."""

from __future__ import annotations

from botorch_skewpref._utils import quick_copy, seeded
from botorch_skewpref.models import PreferentialGP
from botorch_skewpref.models._question_fit import fit_for_question
from botorch_skewpref.study._search_space import Answer, Space
from botorch_skewpref.study._surrogate._cache import Fit, FitCache
from botorch_skewpref.study._surrogate._encoding import (
    extended_model,
    new_model,
    num_raters,
    usable_source,
)
from botorch_skewpref.study._surrogate._fit import fitted


class SingleFitter:
    """Fits one model to all the answers."""

    def __init__(self, space: Space, model_class: type, seed: int) -> None:
        self._space = space
        self._model_class = model_class
        self._seed = seed
        self._fits = FitCache(self._refit)
        self._finished: Fit[PreferentialGP] | None = None

    def fit(self, answers: list[Answer]) -> PreferentialGP:
        """The fitted model."""
        model = self._fits.get(answers).result
        if model.snapshot().adequate_inducing_points is None:
            return model
        # That fit ended on inducing points, so a copy goes on as `fit_gpytorch_mll` would.
        if self._finished is None or self._finished.answers != answers:
            self._finished = Fit(answers, fitted(quick_copy(model, {})))
        return self._finished.result

    def question_model(self, answers: list[Answer]) -> PreferentialGP:
        """A model of all the answers, with recent hyperparameters. Later fits start from those."""
        return extended_model(self._fits.advance(answers), self._space, answers)

    def _refit(self, answers: list[Answer], base: Fit[PreferentialGP] | None) -> PreferentialGP:
        if base is not None and self._can_extend(base, answers):
            return fit_for_question(extended_model(base, self._space, answers))
        with seeded(self._seed):
            model = new_model(self._space, self._model_class, answers)
        return fit_for_question(model)

    def _can_extend(self, base: Fit[PreferentialGP], answers: list[Answer]) -> bool:
        """Whether the base's answers are still there, and their confidence still stands."""
        source = usable_source(self._model_class, answers)
        return (
            base.is_extended_by(answers)
            and usable_source(self._model_class, base.answers) == source
            and (source is None or num_raters(answers) == 1)
        )
