"""A surrogate for when questions come faster than a panel can be refitted."""

from __future__ import annotations

from botorch_skewpref.models import PreferentialGP
from botorch_skewpref.study._search_space import Answer, answers_of
from botorch_skewpref.study._surrogate import PanelFitter, Surrogate, fitted


class LoadSheddingSurrogate(Surrogate):
    """While `busy`, it conditions the latest population on all of a person's answers.

    A question then needs no fit, and the population is kept up to date in another thread.
    """

    busy = False

    @property
    def has_population(self) -> bool:
        """Whether one has been fitted yet."""
        return bool(self._panel.answers_fitted)

    def fit_population(self, answers: list[Answer]) -> PanelFitter:
        """Fit a newer population. Unlike every other method, this needs no lock."""
        return self._panel.advanced(answers)

    def use_population(self, fitter: PanelFitter) -> None:
        """Have later questions start from what `fit_population` returned."""
        self._panel = fitter

    def question_model(self, answers: list[Answer], person: str | None) -> PreferentialGP:
        if self.busy and self.has_population:
            return self._under_latest_population(answers, person)
        return super().question_model(answers, person)

    def _fit(self, answers: list[Answer], person: str | None) -> PreferentialGP:
        if self.busy and self.has_population:
            # A report on a person is still worth their own fit.
            return fitted(self._under_latest_population(answers, person))
        return super()._fit(answers, person)

    def _under_latest_population(self, answers: list[Answer], person: str | None) -> PreferentialGP:
        own = answers_of(answers, person)
        return self._panel.under_prior(self._panel.answers_fitted, person, own)
