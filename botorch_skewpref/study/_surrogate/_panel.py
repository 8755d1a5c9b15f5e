"""Keeps a population up to date, without refitting everyone for each answer."""

from __future__ import annotations

from typing import NamedTuple

import torch

from botorch_skewpref.inference import PreferenceData
from botorch_skewpref.models import Population, PreferentialGP
from botorch_skewpref.models._hierarchical import HierarchicalModel, PersonPrior
from botorch_skewpref.models._pooling import fit_hierarchy
from botorch_skewpref.study._search_space import Answer, Space, by_person
from botorch_skewpref.study._surrogate._encoding import model_arguments
from botorch_skewpref.study._surrogate._fit import fitted

# While the features were chosen on no more answers than this, they are chosen again whenever
# the answers double. Later that would take too long, and gain little.
_FEW_ANSWERS = 64
# About how many comparisons of other people are heard again at each question.
_ROWS_PER_STEP = 200
_COVER = 256


class _State(NamedTuple):
    answers: list[Answer]
    people: dict[str | None, list[Answer]]
    hierarchy: HierarchicalModel
    answers_at_start: int

    def is_outgrown_by(self, answers: list[Answer]) -> bool:
        is_young = self.answers_at_start <= _FEW_ANSWERS
        size = self.answers_at_start if is_young else len(self.answers)
        return not 0 < len(answers) < 2 * size


class PanelFitter:
    """Fits a model for each person, under the prior that the others teach."""

    def __init__(self, space: Space, model_class: type) -> None:
        self._space, self._model_class = space, model_class
        self._base: _State | None = None
        self._latest: _State | None = None

    def fit(self, answers: list[Answer], person: str | None, advance: bool) -> PreferentialGP:
        """One person's fitted model. With `advance`, later fits start from this population."""
        state = self._state(answers)
        if advance:
            self._base = state
        prior = state.hierarchy.prior_for(person)
        return fitted(self._model(state, prior, state.people.get(person, [])))

    def mean_taste(self, answers: list[Answer]) -> PreferentialGP:
        """A model without answers, whose prior is what is known of the panel's mean utility."""
        state = self._state(answers)
        return self._model(state, state.hierarchy.mean_taste(), [])

    def hierarchy(self, answers: list[Answer]) -> HierarchicalModel:
        """Everything that has been learnt of the panel."""
        return self._state(answers).hierarchy

    def _model(self, state: _State, prior: PersonPrior, answers: list[Answer]) -> PreferentialGP:
        X, lists = model_arguments(self._space, answers)
        return Population(state.hierarchy.shared, prior).model(
            X, model_class=self._model_class, **lists
        )

    def _state(self, answers: list[Answer]) -> _State:
        if self._latest is None or self._latest.answers != answers:
            base = self._base
            if base is None or base.is_outgrown_by(answers):
                self._latest = self._start(answers)
            else:
                self._latest = self._resume(base, answers)
        return self._latest

    def _start(self, answers: list[Answer]) -> _State:
        people = by_person(answers)
        parsed = {name: self._parsed(own) for name, own in people.items()}
        options = [self._space.domain().sample(_COVER), *(own.shown for own in parsed.values())]
        kernel = self._space.kernel()
        hierarchy = fit_hierarchy(parsed, torch.cat(options), kernel, self._space.transform())
        return _State(answers, people, hierarchy, len(answers))

    def _resume(self, base: _State, answers: list[Answer]) -> _State:
        people, hierarchy = by_person(answers), base.hierarchy.fork()
        for name in base.people | people:
            if people.get(name) != base.people.get(name):
                hierarchy.set_data(name, self._parsed(people.get(name, [])))
        hierarchy.step(_ROWS_PER_STEP)
        return _State(answers, people, hierarchy, base.answers_at_start)

    def _parsed(self, answers: list[Answer]) -> PreferenceData:
        X, lists = model_arguments(self._space, answers)
        return PreferenceData.parse(X, lists)
