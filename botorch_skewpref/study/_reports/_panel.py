"""How much the people of a study disagree, and on what."""

from __future__ import annotations

import math
import warnings
from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple

import torch
from botorch.exceptions import InputDataWarning
from torch import Tensor

from botorch_skewpref.study._reports._report import Report
from botorch_skewpref.study._search_space import Option, by_person
from botorch_skewpref.study._surrogate import AllowedOptions, with_context

_RANDOM_OPTIONS = 768
_OPTIONS_SHOWN = 512
# A panel is split if two camps of at least this share would gain so many of their utilities'
# standard deviations, on average, by each having its own best option.
_LEAST_CAMP = 0.15
_LEAST_GAIN = 0.3
# Before any answer, the disagreement's 90% interval is 0.9 wide.
_WIDEST_INTERVAL = 0.7


@dataclass(frozen=True)
class PanelReport:
    """How the people of a study agree and differ, from `Study.panel`.

    Answers without a name count as those of the person `None`.

    Attributes:
        best: The option of highest mean utility over the people.
        favourites: Each person's best option, by name, among a sample of options. `Study.recommend`
            with `person` runs a full search.
        disagreement: The share of utility's variance that is personal, from 0, where all agree, to
            1, where nothing is shared. It is NaN if there is only one person, or
            `disagreement_interval` is wider than 0.7.
        disputed: For each parameter, its share of the disagreement.
        camps: The people's names, in two lists if the panel is split, and otherwise in one.
        disagreement_interval: The 90% credible interval of `disagreement`.

    Example:
        >>> plain, sweet = {"sugar": 5, "tea": "green"}, {"sugar": 40, "tea": "green"}
        >>> study.add([plain, sweet], winner=0, person="Ann")
        >>> study.add([plain, sweet], winner=1, person="Bob")
        >>> report = study.panel()
        >>> sorted(report.disputed)
        ['sugar', 'tea']
    """

    best: Option
    favourites: dict[str | None, Option]
    disagreement: float
    disputed: dict[str, float]
    camps: list[list[str | None]]
    disagreement_interval: tuple[float, float] = (0.0, 1.0)

    @property
    def is_split(self) -> bool:
        """Whether the people form two clusters (`camps`), and no one option suits both."""
        return len(self.camps) > 1


class _Context(NamedTuple):
    """A context, and the positions of the people whose latest answer had it."""

    allowed: AllowedOptions
    people: list[int]


class Panel:
    """Everyone's expected utility at random options and those shown."""

    def __init__(self, report: Report) -> None:
        surrogate = report.surrogate
        self._space = surrogate.space
        self._report = report
        self._hierarchy = surrogate.hierarchy(report.subject.answers)
        self.names: list[Any] = self._hierarchy.names
        self._contexts = self._other_contexts()
        self._random = report.sample(_RANDOM_OPTIONS)
        shown = report.points[report.domain.contains(report.points)]
        self._points = torch.cat([self._random, shown[:: max(len(shown) // _OPTIONS_SHOWN, 1)]])
        utilities = self.utilities(self._points)
        self._utilities = utilities - utilities[:, : len(self._random)].mean(-1, keepdim=True)

    def utilities(self, X: Tensor, keep: int | None = None) -> Tensor:
        """The `P x n` expected utilities of `n x d` points, in the shared feature basis.

        Each person's are in their own context. Input `keep` is not replaced by the context.
        """
        weights = self._hierarchy.weights.personal
        utilities = weights @ self._features(X).T
        for allowed, people in self._contexts:
            moved = allowed.with_fixed_values(X)
            if keep is not None:
                moved[:, keep] = X[:, keep]
            utilities[people] = weights[people] @ self._features(moved).T
        return utilities

    @cached_property
    def camp_of(self) -> Tensor:
        """Each person's camp: 0 for all, or 0 for the larger and 1 for the smaller."""
        U = self._utilities
        apart = U - U.mean(0)
        second = apart @ torch.linalg.svd(apart, full_matrices=False)[2][0] > 0
        undivided = torch.zeros(len(U), dtype=torch.long)
        for _ in range(10):  # 2-means, from a split along the first principal component.
            sizes = torch.stack([~second, second]).sum(-1)
            if sizes.min() < max(_LEAST_CAMP * len(U), min(2, len(U) / 2)):
                return undivided
            tastes = torch.stack([U[~second].mean(0), U[second].mean(0)])
            second = torch.cdist(U, tastes).argmin(-1) == 1
        apart_best = sizes.to(U) @ tastes.amax(-1)
        shared_best = (sizes.to(U) @ tastes).max()
        sds = tastes[:, : len(self._random)].std(-1, correction=0)
        if apart_best - shared_best <= _LEAST_GAIN * sizes.to(U) @ sds:
            return undivided
        return (second if sizes[1] <= sizes[0] else ~second).long()

    def summary(self) -> PanelReport:
        """Build the public report."""
        camps = [
            [n for n, c in zip(self.names, self.camp_of, strict=True) if c == camp]
            for camp in (0, 1)
        ]
        disagreement, interval = self._disagreement()
        return PanelReport(
            best=self._report.allowed.decode(self._report.recommendation),
            favourites=dict(zip(self.names, self._favourites(), strict=True)),
            disagreement=disagreement,
            disagreement_interval=interval,
            disputed=self._disputed(),
            camps=[camp for camp in camps if camp],
        )

    def warn_if_split(self) -> None:
        """Warn if the panel is split, as the mean utility then suits neither camp."""
        if smaller := int(self.camp_of.sum()):
            warnings.warn(
                f"The panel is split into camps of {len(self.names) - smaller} and {smaller}, and "
                "no one option suits both. Give `person`, or see `panel()`.",
                InputDataWarning,
                stacklevel=4,
            )

    def _other_contexts(self) -> list[_Context]:
        """The people's contexts that are not the report's."""
        report = self._report
        if not self._space.context:
            return []
        answers = by_person(report.subject.answers)
        contexts: dict[str, _Context] = {}
        for position, name in enumerate(self.names):
            fixed = with_context(report.surrogate.domains, answers[name], report.subject.fixed)
            if fixed != report.fixed:
                if repr(fixed) not in contexts:
                    contexts[repr(fixed)] = _Context(report.in_context(fixed), [])
                contexts[repr(fixed)].people.append(position)
        return list(contexts.values())

    def _favourites(self) -> list[Option]:
        """Each person's best option, in their own context if anything may be recommended there."""
        favourites = [
            self._report.allowed.decode(x) for x in self._points[self._utilities.argmax(-1)]
        ]
        for allowed, people in self._contexts:
            points = self._report.candidates_in(allowed, self._points)
            if len(points):
                utilities = self._hierarchy.weights.personal[people] @ self._features(points).T
                for position, best in zip(people, points[utilities.argmax(-1)], strict=True):
                    favourites[position] = allowed.decode(best)
        return favourites

    def _features(self, X: Tensor) -> Tensor:
        shared = self._hierarchy.shared
        return shared.basis(shared.transformed(X))

    def _disagreement(self) -> tuple[float, tuple[float, float]]:
        """The posterior median, or NaN if the interval is too wide; and that interval."""
        if len(self.names) < 2:
            return math.nan, (0.0, 1.0)
        median, low, high = self._hierarchy.disagreement()
        return median if high - low <= _WIDEST_INTERVAL else math.nan, (low, high)

    def _disputed(self) -> dict[str, float]:
        """Each parameter's share of the between-person variance, by permutation importance."""
        before = self.utilities(self._random)
        effects = {}
        for j, name in enumerate(self._space.parameters):
            changed = self._random.clone()
            changed[:, j] = changed[:, j].roll(1)
            effects[name] = (self.utilities(changed) - before).var(0, correction=0).mean().item()
        total = sum(effects.values()) or 1.0
        return {name: effect / total for name, effect in effects.items()}
