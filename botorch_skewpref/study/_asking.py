"""Decides where the next question may lie, and whether a model chooses it."""

from __future__ import annotations

from dataclasses import dataclass
from itertools import islice

import torch
from botorch.exceptions import InputDataError
from torch import Tensor

from botorch_skewpref._utils import seeded
from botorch_skewpref.strategies._optim import Domain, InfeasibleError, TooFewOptionsError
from botorch_skewpref.study._history import History
from botorch_skewpref.study._search_space import Answer, Option, Space
from botorch_skewpref.study._surrogate import Surrogate

# Questions stay within this share of each range from a start. It grows with each answer.
_FIRST_RADIUS, _GROWTH = 0.15, 1.13
_RECENT = 10


@dataclass(frozen=True)
class QueryGenerator:
    """A study's settings for asking.

    Attributes:
        surrogate: Has the space and the models.
        initial_queries: How many answers come from a space-filling design.
        start: The option to show first and to stay near, if any.
    """

    surrogate: Surrogate
    initial_queries: int
    start: Option | None

    def next_options(
        self, history: History, k: int, person: str | None, against: Option | None, fixed: Option
    ) -> list[Option]:
        """Choose `k` options that have the `fixed` values. A given one is first."""
        space, answers = self.surrogate.space, history.answers
        own = [answer for answer in answers if answer.person == person]
        if against is None and not own and self.start is not None:
            against = self.start | fixed
        fixed = with_context(space, answers, fixed, against)
        if against is not None and (clash := [n for n in fixed if against[n] != fixed[n]]):
            raise InputDataError(f"`against` and `fixed` differ in {clash[0]!r}.")
        first = None if against is None else space.encode([against])[0]
        with seeded(self.surrogate.seed, history.length):
            domain = self.surrogate.domain(fixed)
            try:
                points = self._choose(
                    history, k, person, first, self._near_start(domain, len(own), fixed)
                )
            except (TooFewOptionsError, InfeasibleError):
                points = self._choose(history, k, person, first, domain)
            given = [] if against is None else [against]
            chosen = points[len(given) :]
            # People favour a side, so the order is random.
            shuffled = chosen[torch.randperm(len(chosen))]
        return given + [space.decode(point) | fixed for point in shuffled]

    def _choose(
        self, history: History, k: int, person: str | None, first: Tensor | None, domain: Domain
    ) -> Tensor:
        answers, encode = history.answers, self.surrogate.space.encode
        if len(answers) >= max(self.initial_queries, 1) or any(a.rejected for a in answers):
            avoid = encode(_unanswered(history, person))
            return self.surrogate.propose(answers, person, domain, k, avoid, first)
        shown = encode([option for asked in history.queries.values() for option in asked.options])
        return domain.space_filling_design(k, shown, None if first is None else first.unsqueeze(0))

    def _near_start(self, domain: Domain, answers: int, fixed: Option) -> Domain:
        radius = _FIRST_RADIUS * _GROWTH ** min(answers, 100)
        if self.start is None or radius >= 1:
            return domain
        return domain.around(self.surrogate.space.encode([self.start | fixed])[0], radius)


def with_context(
    space: Space, answers: list[Answer], fixed: Option, against: Option | None = None
) -> Option:
    """Add to the `fixed` values those of the context: as in `against`, or the latest answer."""
    model = against or (answers[-1].options[0] if answers else None)
    return fixed if model is None else {name: model[name] for name in space.context} | fixed


def _unanswered(history: History, person: str | None) -> list[Option]:
    """The options of a person's recent queries that are still open or were skipped."""
    own = (
        number for number in reversed(history.queries) if history.queries[number].person == person
    )
    silent = [number for number in islice(own, _RECENT) if history.responses.get(number) is None]
    return [option for number in reversed(silent) for option in history.queries[number].options]
