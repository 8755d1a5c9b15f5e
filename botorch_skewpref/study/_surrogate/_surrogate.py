"""From answers about named options to fitted models and the next options."""

from __future__ import annotations

from collections.abc import Sequence

import torch
from torch import Tensor

from botorch_skewpref._utils import distinct_rows, quick_copy, seeded
from botorch_skewpref.models import LaplacePreferentialGP, PreferentialGP
from botorch_skewpref.models._hierarchical import HierarchicalModel
from botorch_skewpref.models._posterior import FrozenModel
from botorch_skewpref.strategies._choosing import (
    best_option,
    best_shown_option,
    choose,
    get_strategy,
    model_class_for,
)
from botorch_skewpref.strategies._optim import Domain, Pool
from botorch_skewpref.study._search_space import Answer, Categorical, Option, Space
from botorch_skewpref.study._surrogate._allowed import AllowedOptions
from botorch_skewpref.study._surrogate._domains import Domains
from botorch_skewpref.study._surrogate._encoding import new_model
from botorch_skewpref.study._surrogate._fit import fitted
from botorch_skewpref.study._surrogate._panel import PanelFitter
from botorch_skewpref.study._surrogate._single import SingleFitter

# A larger catalogue is searched through a shortlist of this many, drawn anew for each question.
_SHORTLIST = 512
# Up to this many options each have a feature in a panel's `Basis`.
_MOST_CATEGORIES_IN_PANEL = 128


class Surrogate:
    """The models of a study, and the questions that they lead to.

    Only `question_model` moves the point that a refit starts from, so that looking at a model
    between questions never changes which questions come.
    """

    def __init__(self, space: Space, strategy: str, seed: int) -> None:
        self.space = space
        self.strategy = get_strategy(strategy)
        self.seed = seed
        self.model_class = model_class_for(self.strategy)
        self._single = SingleFitter(space, self.model_class, seed)
        self._panel = PanelFitter(space, self.model_class, seed)
        self.domains = Domains(space, seed)

    @property
    def takes_only_duels(self) -> bool:
        """Whether the strategy's model refuses every other kind of answer."""
        return self.model_class is LaplacePreferentialGP

    def is_hierarchical(self, answers: Sequence[Answer]) -> bool:
        """Whether each person has a model. A panel's few features cannot tell many items apart."""
        return is_panel(answers) and not self.space.has_many_items

    def allowed(self, answers: Sequence[Answer], fixed: Option) -> AllowedOptions:
        """What may be shown or recommended with the `fixed` values, given `answers`' rejections."""
        return AllowedOptions(self.domains, answers, fixed)

    def model(self, answers: list[Answer], person: str | None = None) -> PreferentialGP:
        """A copy of a person's model. With no name, it is of everyone's mean utility."""
        if person is None and self.is_hierarchical(answers):
            if self._outnumbers_features:
                return quick_copy(self._single.fit(answers), {})
            return self._panel.mean_model(answers)
        return self.person_model(answers, person)

    def person_model(self, answers: list[Answer], person: str | None) -> PreferentialGP:
        """A copy of a person's model. With no name, it is of those who answered without one."""
        return quick_copy(self._fit(answers, person), {})

    def log_evidence(self, answers: list[Answer], person: str | None, own: list[Answer]) -> float:
        """That of some of a person's answers, under the prior learnt from the rest of a panel."""
        model = self._panel.under_prior(answers, person, own)
        with torch.no_grad():
            return model.log_evidence().item()

    def pooled_model(self, answers: list[Answer]) -> PreferentialGP:
        """A model fitted afresh to some answers, as if one person had given them."""
        with seeded(self.seed):
            model = new_model(self.space, self.model_class, answers)
        return fitted(model)

    def hierarchy(self, answers: list[Answer]) -> HierarchicalModel:
        """What has been learnt of a panel."""
        return self._panel.hierarchy(answers)

    def question_model(self, answers: list[Answer], person: str | None) -> PreferentialGP:
        """The model to choose a person's next question with. It must not be changed.

        It holds all their answers, but is refitted less often as those grow.
        """
        if self._has_own_model(answers, person):
            return self._panel.question_model(answers, person)
        return self._single.question_model(answers)

    def propose(
        self, model: PreferentialGP, domain: Domain, k: int, avoid: Tensor, first: Tensor | None
    ) -> Tensor:
        """Choose `k x d` points, any given one `first`; none but an incumbent is in `avoid`."""
        return choose(self.strategy, model, self._shortlisted(domain, model), k, avoid, first=first)

    def challenge(self, answers: list[Answer], unbeaten: Sequence[Option]) -> Option:
        """Choose one option to meet the best of those `unbeaten`, and differ from them all."""
        model = self.question_model(answers, None)
        allowed = self.allowed(answers, {})
        unbeaten_points = self.space.encode(unbeaten)
        if unbeaten:
            incumbent = best_option(FrozenModel(model.snapshot().question_ep), unbeaten_points)
        else:
            incumbent = best_shown_option(model, allowed.domain)
        avoid = torch.cat([unbeaten_points, allowed.rejected])
        _, challenger = choose(self.strategy, model, allowed.domain, 2, avoid, first=incumbent)
        return allowed.decode(challenger)

    @property
    def _outnumbers_features(self) -> bool:
        """Whether a panel's mean would miss some named items, so that pooling ranks them better."""
        first, *others = self.space.parameters.values()
        if others or not isinstance(first, Categorical):
            return False
        return len(first.values) > _MOST_CATEGORIES_IN_PANEL

    def _has_own_model(self, answers: list[Answer], person: str | None) -> bool:
        has_names = person is not None or is_panel(answers)
        return bool(answers) and has_names and not self.space.has_many_items

    def _fit(self, answers: list[Answer], person: str | None) -> PreferentialGP:
        if self._has_own_model(answers, person):
            return self._panel.fit(answers, person)
        return self._single.fit(answers)

    @torch.no_grad()
    def _shortlisted(self, domain: Domain, model: PreferentialGP) -> Domain:
        """Of a large catalogue, the options shown, the most promising, and some at random."""
        if not isinstance(domain, Pool) or len(domain.candidates) <= 2 * _SHORTLIST:
            return domain
        state = model.snapshot()
        gp = state.question_ep
        mean, variance = gp.marginals(gp.prepare(domain.candidates))
        upper_bound = mean + 1.5 * variance.clamp_min(0).sqrt()
        promising = domain.candidates[upper_bound.topk(3 * _SHORTLIST // 4).indices]
        shown = state.shown(domain.dim)
        parts = [shown[domain.contains(shown)], promising, domain.sample(_SHORTLIST // 4)]
        return Pool(distinct_rows(torch.cat(parts)))


def is_panel(answers: Sequence[Answer]) -> bool:
    """Whether anyone who answered has a name."""
    return any(answer.person is not None for answer in answers)
