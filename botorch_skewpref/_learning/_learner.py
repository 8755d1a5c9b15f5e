"""From answers about named options to a fitted model and the next options."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import torch

from botorch_skewpref._answers import Ranking, shift
from botorch_skewpref._choosing import best_mean, choose, get_strategy, model_class_for
from botorch_skewpref._domains import TooFewOptionsError
from botorch_skewpref._learning._fit import fitted
from botorch_skewpref._posterior import FrozenModel
from botorch_skewpref._spaces import Answer, Option, Space
from botorch_skewpref._support import quick_copy, seeded
from botorch_skewpref.models import PreferentialGP


@dataclass(frozen=True)
class _Fit:
    answers: list[Answer]
    model: PreferentialGP


class Learner:
    """Keeps a model up to date by warm refits.

    Only `propose` and `challenge` move the point that a refit starts from, so that looking
    at the model between questions never changes which questions come.
    """

    def __init__(self, space: Space, strategy: str, seed: int) -> None:
        self.space, self.strategy, self.seed = space, get_strategy(strategy), seed
        self.model_class = model_class_for(self.strategy)
        self._base: _Fit | None = None
        self._latest: _Fit | None = None
        with seeded(seed):
            self.domain = space.domain

    def model(self, answers: list[Answer]) -> PreferentialGP:
        """A copy of the model fitted to `answers`."""
        return quick_copy(self._fit(answers).model, {})

    def propose(self, answers: list[Answer], k: int, avoid: Sequence[Option]) -> list[Option]:
        """Choose `k` options, if possible not those in `avoid`."""
        self._base = self._fit(answers)
        arguments = self.strategy, self._base.model, self.domain, k
        try:
            points = choose(*arguments, self.space.encode(avoid))
        except TooFewOptionsError:
            points = choose(*arguments)
        return [self.space.decode(point) for point in points]

    def challenge(self, answers: list[Answer], standing: Sequence[Option]) -> Option:
        """Choose one option to meet the best of those `standing`, and differ from them all."""
        self._base = self._fit(answers)
        model, rivals = self._base.model, self.space.encode(standing)
        means = FrozenModel(model.snapshot().ep).posterior(rivals).mean[:, 0] if standing else None
        champion = best_mean(model, self.domain) if means is None else rivals[means.argmax()]
        options = choose(self.strategy, model, self.domain, 2, rivals, first=champion)
        return self.space.decode(options[1])

    def explore(self, k: int, shown: Sequence[Option]) -> list[Option]:
        """Choose `k` options far from each other and from those `shown`."""
        return [self.space.decode(x) for x in self.domain.spread_out(k, self.space.encode(shown))]

    def _fit(self, answers: list[Answer]) -> _Fit:
        if self._latest is not None and self._latest.answers == answers:
            return self._latest
        base = self._base
        with seeded(self.seed):
            if base is not None and base.answers == answers[: len(base.answers)]:
                X, rankings = self._arguments(answers[len(base.answers) :])
                model = base.model.condition_on_observations(X, rankings=rankings)
            else:
                X, rankings = self._arguments(answers)
                transform = self.space.transform()
                model = self.model_class(X, None, input_transform=transform, rankings=rankings)
            fitted(model)
        self._latest = _Fit(answers, model)
        return self._latest

    def _arguments(self, answers: list[Answer]) -> tuple[torch.Tensor, list[Ranking]]:
        # Rankings can express every kind of answer, and keep them in their order.
        options: list[Option] = []
        rankings = []
        for shown, ranking in answers:
            rankings.append(shift(ranking, len(options)))
            options += shown
        return self.space.encode(options), rankings
