"""A surrogate for when questions come faster than a panel can be refitted."""

from __future__ import annotations

from copy import copy
from typing import NamedTuple

from botorch_skewpref._utils import seeded
from botorch_skewpref.models import PreferentialGP
from botorch_skewpref.study._search_space import Answer, Space, answers_of
from botorch_skewpref.study._surrogate import Surrogate, fitted
from botorch_skewpref.study._surrogate._panel import PanelFitter


class _ForkingPanelFitter(PanelFitter):
    def advanced(self, answers: list[Answer]) -> _ForkingPanelFitter:
        """A copy that is fitted to `answers`. This one is only read, so it may be in use."""
        other = copy(self)
        other._states = copy(self._states)
        other._states.get(answers, advance=True)
        return other


class PopulationFit(NamedTuple):
    """A fitter, and the answers that its population is fitted to."""

    fitter: _ForkingPanelFitter
    answers: list[Answer]


class LoadSheddingSurrogate(Surrogate):
    """While `busy`, it conditions the latest population on all of a person's answers.

    A question then needs no fit, and the population is kept up to date in another thread.
    """

    _panel: _ForkingPanelFitter

    def __init__(self, space: Space, strategy: str, seed: int) -> None:
        super().__init__(space, strategy, seed)
        self._panel = _ForkingPanelFitter(space, self.model_class)
        self._population_answers: list[Answer] = []
        self.busy = False

    @property
    def has_population(self) -> bool:
        """Whether one has been fitted yet."""
        return bool(self._population_answers)

    def fit_population(self, answers: list[Answer]) -> PopulationFit:
        """Fit a newer population. Unlike every other method, this needs no lock."""
        with seeded(self.seed):
            return PopulationFit(self._panel.advanced(answers), answers)

    def use_population(self, fit: PopulationFit) -> None:
        """Have later questions start from what `fit_population` returned."""
        self._panel = fit.fitter
        self._population_answers = fit.answers

    def _fit(self, answers: list[Answer], person: str | None, advance: bool) -> PreferentialGP:
        if self.busy and self.has_population:
            own = answers_of(answers, person)
            with seeded(self.seed):
                model = self._panel.under_prior(self._population_answers, person, own)
                # Only a question advances. A report on a person is still worth their own fit.
                return model if advance else fitted(model)
        model = super()._fit(answers, person, advance)
        if advance and not self.space.has_many_items:  # Pooled people have no population.
            self._population_answers = answers
        return model
