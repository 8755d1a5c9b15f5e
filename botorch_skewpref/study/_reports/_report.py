"""What a study has learnt about the options shown."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from functools import cached_property
from itertools import compress
from typing import NamedTuple

import numpy as np
import torch
from torch import Tensor

from botorch_skewpref._utils import index_rows, seeded
from botorch_skewpref.inference import tiers_of
from botorch_skewpref.models._posterior import FrozenModel
from botorch_skewpref.strategies._choosing import highest_mean, sample_simple_regrets
from botorch_skewpref.strategies._optim import Domain, TooFewOptionsError
from botorch_skewpref.study._reports._warnings import (
    chance_warnings,
    pooling_warnings,
    unknown_person_warnings,
)
from botorch_skewpref.study._search_space import Answer, Option, by_person, describe
from botorch_skewpref.study._storage import StudyError
from botorch_skewpref.study._surrogate import AllowedOptions, Surrogate, with_context

# With more comparisons than this, EP replaces the sampler, which would take seconds.
_MOST_ROWS_TO_SAMPLE = 500
# Only this many of the best options are taken to have a chance of being the best.
_CONTENDERS = 500
_SAMPLES = 2048
_NO_ANSWER = "No answer about a feasible option has been given yet."


@dataclass(frozen=True)
class RankedOption:
    """One entry of `Study.ranking`. Utility has a prior standard deviation of 1.

    Attributes:
        option: The option's values by name.
        utility: Its expected utility minus that of the best option, so at most 0.
        sd: The posterior standard deviation of that difference.
        probability_best: The probability that it is the best of the options ranked.

    Example:
        >>> top, runner_up = study.ranking()[:2]
        >>> top.utility, runner_up.utility < 0
        (0.0, True)
    """

    option: Option
    utility: float
    sd: float
    probability_best: float


class ReportRequest(NamedTuple):
    """What a report is about.

    Attributes:
        answers: Everyone's answers.
        person: Whose utility to report on, or `None` for everyone's mean.
        fixed: Values that the options reported must have.
    """

    answers: list[Answer]
    person: str | None
    fixed: Option


class SimpleRegrets(NamedTuple):
    """Draws of two options' simple regrets. `of_best` is `None` if none was judged."""

    of_recommendation: Tensor
    of_best: Tensor | None


class Report:
    """What one person's model, or that of everyone's mean utility, says about the options.

    Attributes:
        model: The posterior.
        fixed: The subject's fixed values, and those of any context.
        allowed: What may be reported.
        points: The encoded `options`, in that context.
    """

    def __init__(self, surrogate: Surrogate, subject: ReportRequest) -> None:
        answers, person, fixed = subject
        if not answers:
            raise StudyError(_NO_ANSWER)
        self.surrogate = surrogate
        self.subject = subject
        own = self._own = [answer for answer in answers if person in (None, answer.person)]
        self._fitted = surrogate.model(answers, person)
        state = self._fitted.snapshot()
        self._gp = state.posterior if state.rows.size <= _MOST_ROWS_TO_SAMPLE else state.ep
        self.model = FrozenModel(self._gp)

        self.fixed = with_context(surrogate.domains, own or answers, fixed)
        self.allowed = surrogate.allowed(own, self.fixed)
        shown = [option for answer in own for option in answer.options]
        shown = [option for option in shown if fixed.items() <= option.items()]
        self.points, self._options = self._in_order(shown)

    @property
    def options(self) -> list[Option]:
        """The feasible options judged and never rejected, in order of posterior mean."""
        if not self._options:
            raise self._nothing_judged()
        return self._options

    @cached_property
    def ranking(self) -> list[RankedOption]:
        """Each of `options`, compared with the best."""
        options = self.options
        pairs = torch.stack([self.points, self.points[0].expand_as(self.points)], -2)
        posterior = self.model.posterior(pairs)
        contrast = pairs.new_tensor([1, -1])
        gap = (posterior.mean[..., 0] @ contrast).clamp_max(0)
        sd = (contrast @ posterior.covariance_matrix @ contrast).clamp_min(0).sqrt()
        gap[0] = sd[0] = 0
        with seeded(self.surrogate.seed):
            contenders = self.model.posterior(self.points[:_CONTENDERS])
            samples = contenders.rsample(torch.Size([_SAMPLES]))
        probability_best = samples[..., 0].argmax(-1).bincount(minlength=len(gap)) / _SAMPLES
        rows = zip(options, gap.tolist(), sd.tolist(), probability_best.tolist(), strict=True)
        return [RankedOption(*row) for row in rows]

    @cached_property
    def domain(self) -> Domain:
        """Where a recommendation may lie."""
        with _something_left():
            return self.allowed.to_recommend(self._gp)

    @cached_property
    def recommendation(self) -> Tensor:
        """The feasible point of highest mean."""
        with _something_left(), seeded(self.surrogate.seed):
            return highest_mean(self._gp, self.domain, self.points[:_CONTENDERS])

    def sample(self, n: int) -> Tensor:
        """Up to `n x d` points of `domain`; the judged ones if sampling finds no feasible point."""
        with _something_left(), seeded(self.surrogate.seed):
            try:
                return self.domain.sample(n)
            except TooFewOptionsError:
                if len(self.points) == 0:
                    raise
        return self.points

    def candidates_in(self, allowed: AllowedOptions, points: Tensor) -> Tensor:
        """Points that may be recommended in another context: `points` moved there, if they may.

        There may be none.
        """
        with suppress(TooFewOptionsError), seeded(self.surrogate.seed):
            domain = allowed.to_recommend(self._gp)
            moved = allowed.with_fixed_values(points)
            return torch.cat([moved[domain.contains(moved)], domain.sample(len(points))])
        return points[:0]

    @cached_property
    def simple_regrets(self) -> SimpleRegrets:
        """The regrets of the recommendation and the best option, on the same sample paths."""
        options = torch.cat([self.recommendation.unsqueeze(0), self.points[:_CONTENDERS]])
        with _something_left(), seeded(self.surrogate.seed):
            of_recommendation, *of_judged = sample_simple_regrets(self._gp, self.domain, options).T
        return SimpleRegrets(of_recommendation, of_judged[0] if of_judged else None)

    @property
    def expected_gain(self) -> float:
        """The expected simple regret of the best option judged."""
        regrets = self.simple_regrets.of_best
        if regrets is None:
            raise self._nothing_judged()
        return regrets.mean().item()

    @cached_property
    def warnings(self) -> list[str]:
        """The warnings to issue with this report."""
        answers, person, _ = self.subject
        return [
            *unknown_person_warnings(answers, person),
            *pooling_warnings(self.surrogate, person),
            *chance_warnings(self.surrogate, answers, self._own, self._fitted),
            *self._veto_warnings(),
        ]

    def _veto_warnings(self) -> list[str]:
        """A warning if a panel's best option is left out because only some people rejected it."""
        if len(by_person(self._own)) < 2 or len(self.allowed.rejected) == 0:
            return []
        passed = [a.options[i] for a in self._own for tier in tiers_of(a.ranking) for i in tier]
        if not passed:
            return []
        points = self.surrogate.space.encode(passed)
        vetoed = points[self.allowed.is_rejected(points) & self.allowed.domain.contains(points)]
        if len(vetoed) == 0:
            return []
        means = self._gp.mean_only(self._gp.prepare(torch.cat([vetoed, self.points[:1]])))
        if (best := int(means.argmax())) == len(vetoed):
            return []
        option = describe(self.allowed.decode(vetoed[best]))
        return [
            f"The panel likes {option} best, but someone has rejected it, so it is left out of the "
            "panel's results and favourites. A report with `person` heeds only their rejections."
        ]

    def in_context(self, fixed: Option) -> AllowedOptions:
        """What may be reported with other fixed values."""
        return self.surrogate.allowed(self._own, fixed)

    def _nothing_judged(self) -> StudyError:
        hints = unknown_person_warnings(self.subject.answers, self.subject.person)
        if self.subject.fixed:
            hints.append("Only options that were shown with the `fixed` values count here.")
        return StudyError(" ".join([_NO_ANSWER, *hints]))

    def _in_order(self, shown: list[Option]) -> tuple[Tensor, list[Option]]:
        """The distinct allowed options, the best first, as points too."""
        shown = list(compress(shown, self.allowed.contains(shown).tolist()))
        # Answers never compare two contexts, so all options are scored in the present one.
        shown.sort(key=lambda option: not self.fixed.items() <= option.items())
        points = self.allowed.with_fixed_values(self.surrogate.space.encode(shown))
        first_indices, _ = index_rows(points)
        kept = torch.from_numpy(np.sort(first_indices))
        mean, _ = self._gp.marginals(self._gp.prepare(points[kept]))
        order = kept[mean.argsort(descending=True, stable=True)]
        return points[order], [shown[i] for i in order.tolist()]


@contextmanager
def _something_left() -> Iterator[None]:
    try:
        yield
    except TooFewOptionsError as error:
        raise StudyError("Every feasible option has been rejected, or lies next to one.") from error
