"""Keeps a population up to date, without refitting everyone for each answer."""

from __future__ import annotations

import math
from copy import copy
from functools import partial
from typing import NamedTuple

import torch

from botorch_skewpref._utils import seeded
from botorch_skewpref.inference import PreferenceData
from botorch_skewpref.models import DuelLikelihood, Population, PreferentialGP
from botorch_skewpref.models._gp_prior import default_kernel
from botorch_skewpref.models._hierarchical import HierarchicalModel, PersonPrior
from botorch_skewpref.models._pooling import SharedModules, fit_hierarchy
from botorch_skewpref.models._question_fit import fit_for_question
from botorch_skewpref.study._search_space import Answer, Space, answers_of, by_person
from botorch_skewpref.study._surrogate._cache import ANSWERS_PER_REFIT, Fit, FitCache
from botorch_skewpref.study._surrogate._encoding import (
    extended_model,
    model_arguments,
    usable_source,
    with_answers,
)
from botorch_skewpref.study._surrogate._fit import fitted

# While the features were chosen on no more answers than this, they are chosen again whenever
# the answers double. Later that would take too long, and gain little.
_FEW_ANSWERS = 64
# At least about so many comparisons get new EP messages in each round of a refit.
_ROWS_PER_ROUND = 200
# A refit takes an EM step for each new answer, but in a large panel only for each such share of it.
_SHARE_PER_STEP = 0.007
# A refit takes in the new answers one person at a time, so they must not pile up.
_MAX_NEW_ANSWERS = 16
# The features are chosen among the options shown, and this many from all over the space.
_NUM_RANDOM_OPTIONS = 256


class _State(NamedTuple):
    people: dict[str | None, list[Answer]]
    hierarchy: HierarchicalModel
    answers_at_start: int


class PanelFitter:
    """Fits a model for each person, under a prior learnt from the others."""

    def __init__(self, space: Space, model_class: type, seed: int) -> None:
        self._space = space
        self._model_class = model_class
        self._seed = seed
        self._states = FitCache(self._refit)
        # For questions. People with few answers have similar losses, so they share one start.
        self._own_fits: dict[str | None, Fit[PreferentialGP]] = {}
        self._latest_small_model: PreferentialGP | None = None

    @property
    def answers_fitted(self) -> list[Answer]:
        """Those that the population of the latest question was fitted to."""
        return [] if self._states.base is None else self._states.base.answers

    def fit(self, answers: list[Answer], person: str | None) -> PreferentialGP:
        """One person's fitted model."""
        return fitted(self.under_prior(answers, person, answers_of(answers, person)))

    def question_model(self, answers: list[Answer], person: str | None) -> PreferentialGP:
        """A model of all a person's answers, under a recent population and hyperparameters."""
        hierarchy = self._states.advance(answers, _MAX_NEW_ANSWERS).result.hierarchy
        own = answers_of(answers, person)
        own_fit = self._own_fits.get(person)
        if own_fit is not None and own_fit.is_recent(own):
            return extended_model(own_fit, self._space, own)
        model = self._model(hierarchy, hierarchy.prior_for(person), own)
        if len(own) > ANSWERS_PER_REFIT:
            fit_for_question(model, like=None if own_fit is None else own_fit.result)
            self._own_fits[person] = Fit(own, model)
        elif own:
            self._latest_small_model = fit_for_question(model, like=self._latest_small_model)
        return model

    def advanced(self, answers: list[Answer]) -> PanelFitter:
        """A copy whose population is fitted to `answers`. This one may be in use meanwhile."""
        other = copy(self)
        other._states = copy(self._states)
        other._states.advance(answers, max_new=0)
        return other

    def mean_model(self, answers: list[Answer]) -> PreferentialGP:
        """A model without answers, whose prior is what is known of the panel's mean utility."""
        hierarchy = self.hierarchy(answers)
        prior = hierarchy.mean_taste()
        model = self._model(hierarchy, prior, [])
        if any(answer.is_tie for answer in answers):
            # A model without a tie of its own has a just-noticeable difference only if it is given.
            model.likelihood = DuelLikelihood(prior.likelihood.noise, prior.likelihood.jnd)
        return model

    def under_prior(
        self, answers: list[Answer], person: str | None, own: list[Answer]
    ) -> PreferentialGP:
        """A model of some of a person's answers, not fitted, under the prior from the others."""
        hierarchy = self.hierarchy(answers)
        return self._model(hierarchy, hierarchy.prior_for(person), own)

    def hierarchy(self, answers: list[Answer]) -> HierarchicalModel:
        """Everything that has been learnt of the panel."""
        return self._states.get(answers).result.hierarchy

    def _model(
        self, hierarchy: HierarchicalModel, prior: PersonPrior, answers: list[Answer]
    ) -> PreferentialGP:
        build = partial(Population(hierarchy.shared, prior).model, model_class=self._model_class)
        source = usable_source(self._model_class, answers)
        with seeded(self._seed):
            return with_answers(build, self._space, answers, source)

    def _refit(self, answers: list[Answer], base: Fit[_State] | None) -> _State:
        if base is None or _is_outgrown(base, len(answers)):
            return self._start(answers)
        return self._resume(base.result, answers, max(abs(len(answers) - len(base.answers)), 1))

    def _start(self, answers: list[Answer]) -> _State:
        people = by_person(answers)
        parsed = {name: self._parsed(own) for name, own in people.items()}
        with seeded(self._seed):
            options = [self._space.domain().sample(_NUM_RANDOM_OPTIONS)]
        options += [own.shown for own in parsed.values()]
        modules = SharedModules(self._space.kernel() or default_kernel(), self._space.transform())
        hierarchy = fit_hierarchy(parsed, torch.cat(options), modules)
        return _State(people, hierarchy, len(answers))

    def _resume(self, base: _State, answers: list[Answer], num_new: int) -> _State:
        people = by_person(answers)
        hierarchy = base.hierarchy.fork()
        for name in base.people | people:
            if people.get(name) != base.people.get(name):
                hierarchy.set_data(name, self._parsed(people.get(name, [])))
        steps = math.ceil(num_new / max(_SHARE_PER_STEP * len(answers), 1))
        hierarchy.resume(steps, rows=max(_ROWS_PER_ROUND, num_new))
        return _State(people, hierarchy, base.answers_at_start)

    def _parsed(self, answers: list[Answer]) -> PreferenceData:
        source = usable_source(self._model_class, answers)
        return PreferenceData.parse(*model_arguments(self._space, answers, source))


def _is_outgrown(base: Fit[_State], num_answers: int) -> bool:
    at_start = base.result.answers_at_start
    size = at_start if at_start <= _FEW_ANSWERS else len(base.answers)
    return not 0 < num_answers < 2 * size
