"""What a study has learnt about the options shown."""

from __future__ import annotations

import warnings
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import torch
from botorch.exceptions import InputDataWarning
from torch import Tensor

from botorch_skewpref._utils import distinct_rows, index_rows, seeded
from botorch_skewpref.inference import log_chance
from botorch_skewpref.models import PreferentialGP
from botorch_skewpref.models._posterior import FrozenModel
from botorch_skewpref.strategies._choosing import (
    highest_mean,
    sample_simple_regrets,
    without_rejected,
)
from botorch_skewpref.strategies._optim import Domain, TooFewOptionsError
from botorch_skewpref.study._asking import with_context
from botorch_skewpref.study._search_space import Answer, Option
from botorch_skewpref.study._storage import StudyError
from botorch_skewpref.study._surrogate import Surrogate

# With more comparisons than this, EP stands in for the sampler, which would take seconds.
_MOST_ROWS_TO_SAMPLE = 500
# Only this many of the best options are taken to have a chance of being the best.
_CONTENDERS = 500
_SAMPLES = 2048
# Fewer answers cannot be told from chance. Fitting alone gains about this many nats on it.
_LEAST_ANSWERS_TO_JUDGE, _MARGIN_OVER_CHANCE = 20, 2.0
# Good questions are close calls, so sound answers may beat chance by little. But then the
# model has not had to put them down to this much noise.
_LEAST_NOISE_SD = 0.6


@dataclass(frozen=True)
class RankedOption:
    """An option that was shown, and how good it seems. Utility has a prior sd of 1.

    Attributes:
        option: Its parameters.
        utility: Its expected utility less that of the best option, so at most 0.
        sd: The standard deviation of that difference.
        probability_best: The probability that it is the best of those shown.
    """

    option: Option
    utility: float
    sd: float
    probability_best: float


class Report:
    """What one person's model, or that of everyone's mean taste, says about the options.

    Args:
        surrogate: Has the models.
        answers: Everyone's.
        person: Whose taste to report on.
        fixed: Values that the options reported must have.

    Attributes:
        fixed: Those values, and the latest of any context.
        points: Those of `options`, in that context.
    """

    def __init__(
        self, surrogate: Surrogate, answers: list[Answer], person: str | None, fixed: Option
    ) -> None:
        if not answers:
            raise StudyError("No answer about a feasible option has been given yet.")
        self.subject, self.surrogate, space = (answers, person, fixed), surrogate, surrogate.space
        own = [answer for answer in answers if person in (None, answer.person)]
        model = surrogate.model(answers, person)
        snapshot = model.snapshot()
        small = snapshot.rows.size <= _MOST_ROWS_TO_SAMPLE
        self._belief = snapshot.posterior if small else snapshot.ep
        self.model = FrozenModel(self._belief)
        if snapshot.rows.size:
            _warn_if_random(model, own)

        rejected = [answer.options[i] for answer in own for i in answer.rejected]
        self._rejected = distinct_rows(space.encode(rejected))
        self.fixed = with_context(space, answers, fixed)
        shown = [option for answer in own for option in answer.options]
        shown = [option for option in shown if fixed.items() <= option.items()]
        self.points, self._options = self._in_order(shown)
        self._snapshot = snapshot

    @property
    def options(self) -> list[Option]:
        """The feasible options judged and never rejected, in order of posterior mean."""
        if not self._options:
            raise StudyError("No answer about a feasible option has been given yet.")
        return self._options

    @cached_property
    def ranking(self) -> list[tuple[float, float, float]]:
        """The utility, sd and probability of being the best, of each option."""
        pairs = torch.stack([self.points, self.points[0].expand_as(self.points)], -2)
        posterior, contrast = self.model.posterior(pairs), pairs.new_tensor([1, -1])
        gap = (posterior.mean[..., 0] @ contrast).clamp_max(0)
        sd = (contrast @ posterior.covariance_matrix @ contrast).clamp_min(0).sqrt()
        gap[0] = sd[0] = 0
        with seeded(self.surrogate.seed):
            samples = self.model.posterior(self.points[:_CONTENDERS]).rsample(
                torch.Size([_SAMPLES])
            )
        wins = samples[..., 0].argmax(-1).bincount(minlength=len(gap))
        return list(zip(gap.tolist(), sd.tolist(), (wins / _SAMPLES).tolist(), strict=True))

    @cached_property
    def domain(self) -> Domain:
        """Where a recommendation may lie."""
        domain = self.surrogate.domain(self.fixed)
        if self._snapshot.answers.rejected:
            return without_rejected(self._snapshot, domain)
        return domain.filtered(self._was_not_rejected) if len(self._rejected) else domain

    @cached_property
    def recommendation(self) -> Tensor:
        """The feasible point of highest mean."""
        try:
            with seeded(self.surrogate.seed):
                return highest_mean(self._belief, self.domain, self.points[:_CONTENDERS])
        except TooFewOptionsError as error:
            raise StudyError(
                "Every feasible option has been rejected, or lies next to one."
            ) from error

    def simple_regrets(self, of_best: bool) -> Tensor:
        """Draws of how far the best option judged, or the recommendation, is from the optimum."""
        if of_best and not self._options:
            raise StudyError("No answer about a feasible option has been given yet.")
        return self._simple_regrets[:, int(of_best)]

    @cached_property
    def _simple_regrets(self) -> Tensor:
        options = torch.cat([self.recommendation.unsqueeze(0), self.points[:_CONTENDERS]])
        with seeded(self.surrogate.seed):
            return sample_simple_regrets(self._belief, self.domain, options)[:, :2]

    def _in_order(self, shown: list[Option]) -> tuple[Tensor, list[Option]]:
        """The distinct feasible options that were never rejected, the best first, as points too."""
        # Answers never compare two contexts, so all options are scored in the present one.
        shown = sorted(shown, key=lambda option: not self.fixed.items() <= option.items())
        points = self.surrogate.space.encode([option | self.fixed for option in shown])
        kept = torch.from_numpy(np.sort(index_rows(points)[0]))
        kept = kept[
            self.surrogate.domain(self.fixed).contains(points[kept])
            & self._was_not_rejected(points[kept])
        ]
        mean = self._belief.marginals(self._belief.prepare(points[kept]))[0]
        order = kept[mean.argsort(descending=True, stable=True)]
        return points[order], [shown[i] for i in order.tolist()]

    def _was_not_rejected(self, X: Tensor) -> Tensor:
        return torch.cat(
            [self.surrogate.domain().differs(part, self._rejected) for part in X.split(256)]
        )


def _warn_if_random(model: PreferentialGP, answers: list[Answer]) -> None:
    if len(answers) < _LEAST_ANSWERS_TO_JUDGE or any(answer.rejected for answer in answers):
        return
    if model.likelihood.noise.sqrt() < _LEAST_NOISE_SD:
        return
    with torch.no_grad():
        evidence = model.log_evidence().item()
    if evidence < log_chance([answer.ranking for answer in answers]) + _MARGIN_OVER_CHANCE:
        warnings.warn(
            f"These {len(answers)} answers are no better than coin tosses, so the result means "
            "little. Can the options be told apart, and do the parameters describe what matters?",
            InputDataWarning,
            stacklevel=5,
        )
