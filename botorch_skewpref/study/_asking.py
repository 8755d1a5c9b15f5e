"""Decides where the next question may lie, and whether a model chooses it."""

from __future__ import annotations

from contextlib import suppress
from dataclasses import dataclass
from itertools import islice, product
from typing import NamedTuple

import torch
from botorch.exceptions import InputDataError
from torch import Tensor

from botorch_skewpref._utils import one_thread, seeded
from botorch_skewpref.models import PreferentialGP
from botorch_skewpref.strategies._optim import Domain, InfeasibleError, TooFewOptionsError
from botorch_skewpref.study._history import History, Position
from botorch_skewpref.study._search_space import Answer, Option, answers_of, describe
from botorch_skewpref.study._surrogate import AllowedOptions, Surrogate, with_context

# Questions stay within this share of each range from a start. It grows with each answer.
_FIRST_RADIUS = 0.15
_GROWTH = 1.13
# A question avoids the unanswered among this many of the person's latest.
_RECENT = 10
_REPEATS_REJECTED = (
    "Too few options are left that were never rejected, so this query shows one that was."
)
_BORROWED_CONTEXT = (
    "This person has no answer yet, so the query takes someone else's context: {}. "
    "Give theirs as `fixed`."
)


class Request(NamedTuple):
    """The arguments of `Study.ask`, once they are checked."""

    k: int
    person: str | None
    against: Option | None
    fixed: Option


class Proposal(NamedTuple):
    """The next query, before it is saved.

    Attributes:
        request: What was asked for.
        position: That of the history from which it was chosen.
        options: All the options, any given one first.
        chosen: The points of those that were not given.
        repeats_rejected: Whether one of those had to be an option that was rejected.
        warnings: What the user must be told.
    """

    request: Request
    position: Position
    options: list[Option]
    chosen: Tensor
    repeats_rejected: bool
    warnings: list[str]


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

    @one_thread()
    def propose(self, history: History, request: Request) -> Proposal:
        """Choose the options of the next query. A given one is first."""
        answers = history.answers
        own = answers_of(answers, request.person)
        allowed = self.surrogate.allowed(own, self._fixed_values(answers, own, request))
        radius = _FIRST_RADIUS * _GROWTH ** min(len(own), 100)
        start = self._allowed_start(history, allowed) if radius < 1 else None
        first = request.against or (None if own else start)
        given = [] if first is None else [first]

        # The fit draws nothing, and `seeded` would slow each of its many small operations.
        model = self._model(answers, request.person)
        with seeded(self.surrogate.seed, history.length):
            near_start = self._near(start, allowed.domain, radius)
            points = self._choose(history, request, model, given, allowed, near_start)
            chosen = points[len(given) :]
            # People favour a side, so the order is random.
            shuffled = chosen[torch.randperm(len(chosen))]

        options = given + [allowed.decode(point) for point in shuffled]
        repeats_rejected = bool(allowed.is_rejected(chosen).any())
        warnings = [_REPEATS_REJECTED] if repeats_rejected else []
        context = {n: value for n, value in allowed.fixed.items() if n not in request.fixed}
        if context and answers and not own and request.against is None:
            warnings.append(_BORROWED_CONTEXT.format(describe(context)))
        return Proposal(request, history.position, options, chosen, repeats_rejected, warnings)

    def is_outdated(self, proposal: Proposal, history: History) -> bool:
        """Whether events since a proposal have changed the space, or asked or rejected it."""
        then = proposal.position
        if history.length == then.num_events:
            return False
        if len(history.spaces) > then.num_spaces:
            return True
        person = proposal.request.person
        own = answers_of(history.answers, person)
        allowed = self.surrogate.allowed(own, {})
        if allowed.is_rejected(proposal.chosen).any() and not proposal.repeats_rejected:
            return True
        for asked in islice(history.queries.values(), then.num_queries, None):
            points = self.surrogate.space.encode(asked.options)
            is_repeat = ~allowed.domain.differs(proposal.chosen, points)
            # Two people may well be shown one option, but not one whole query.
            if is_repeat.all() or (is_repeat.any() and asked.person == person):
                return True
        return False

    def _model(self, answers: list[Answer], person: str | None) -> PreferentialGP | None:
        """The model that chooses the question, or `None` during the space-filling design."""
        has_enough = len(answers) >= max(self.initial_queries, 1)
        if has_enough or any(answer.rejected for answer in answers):
            return self.surrogate.question_model(answers, person)
        return None

    def _fixed_values(self, answers: list[Answer], own: list[Answer], request: Request) -> Option:
        """The values asked for, and the context: that of `against`, or the person's latest."""
        space = self.surrogate.space
        against = request.against
        if against is None:
            return with_context(self.surrogate.domains, own or answers, request.fixed)
        for name, value in request.fixed.items():
            if against[name] != value:
                raise InputDataError(f"`against` and `fixed` differ in {name!r}.")
        context = {name: against[name] for name in space.context}
        space.check_values(context, "All options share the context of `against`")
        return context | request.fixed

    def _allowed_start(self, history: History, allowed: AllowedOptions) -> Option | None:
        """The start, or its nearest allowed option once fixed values or a new space alter it."""
        if self.start is None:
            return None
        # As with `against`, the user's own option may lie off a step or outside the catalogue.
        is_as_given = not history.spaces and allowed.fixed.items() <= self.start.items()
        return self.start if is_as_given else allowed.nearest(self.start)

    def _near(self, start: Option | None, domain: Domain, radius: float) -> Domain | None:
        """The part of the domain to stay in, if there is still one."""
        if start is not None:
            with suppress(TooFewOptionsError, InfeasibleError):
                return domain.around(self.surrogate.space.encode([start])[0], radius)
        return None

    def _choose(
        self,
        history: History,
        request: Request,
        model: PreferentialGP | None,
        given: list[Option],
        allowed: AllowedOptions,
        near_start: Domain | None,
    ) -> Tensor:
        """Choose `k x d` points. Where too few are left, the lesser wishes are dropped in turn."""
        encode = self.surrogate.space.encode

        def choose(domain: Domain, avoid: Tensor) -> Tensor:
            if model is not None:
                first = encode(given)[0] if given else None
                return self.surrogate.propose(model, domain, request.k, avoid, first)
            shown = [option for asked in history.queries.values() for option in asked.options]
            return domain.space_filling_design(request.k, encode(shown), encode(given))

        domains = [allowed.domain] if near_start is None else [near_start, allowed.domain]
        unanswered = encode(_unanswered(history, request.person))
        to_avoid = [torch.cat([unanswered, allowed.rejected]), allowed.rejected]
        for domain, avoid in product(domains, to_avoid):
            with suppress(TooFewOptionsError, InfeasibleError):
                return choose(domain, avoid)
        return choose(allowed.domain, encode([]))


def _unanswered(history: History, person: str | None) -> list[Option]:
    """The options of a person's recent queries that are still open or were skipped."""
    own = (
        number for number in reversed(history.queries) if history.queries[number].person == person
    )
    silent = [number for number in islice(own, _RECENT) if history.responses.get(number) is None]
    return [option for number in reversed(silent) for option in history.queries[number].options]
