"""What a study has learnt about the options shown."""

from __future__ import annotations

import warnings
from dataclasses import dataclass
from functools import cached_property

import torch
from botorch.exceptions import InputDataWarning
from torch import Tensor

from botorch_skewpref._answers import log_chance
from botorch_skewpref._choosing import highest_mean, sample_shortfalls
from botorch_skewpref._learning import Learner
from botorch_skewpref._posterior import FrozenModel
from botorch_skewpref._spaces import Answer, Option
from botorch_skewpref._support import seeded
from botorch_skewpref.models import PreferentialGP
from botorch_skewpref.study._storage import StudyError

# With more comparisons than this, EP stands in for the sampler, which would take seconds.
_MOST_ROWS_TO_SAMPLE = 500
# Only this many of the best options are taken to have a chance of being the best.
_CONTENDERS = 500
_SAMPLES = 2048
# Fewer answers cannot be told from chance. Fitting alone gains about this many nats on it.
_LEAST_ANSWERS_TO_JUDGE, _MARGIN_OVER_CHANCE = 20, 2.0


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
    """The feasible options of some answers, in order of posterior mean."""

    def __init__(self, learner: Learner, answers: list[Answer]) -> None:
        self.answers, self._learner = answers, learner
        shown = list({tuple(o.values()): o for options, _ in answers for o in options}.values())
        points = learner.space.encode(shown)
        feasible = learner.domain.contains(points).nonzero()[:, 0]
        if len(feasible) == 0:
            raise StudyError("No answer about a feasible option has been given yet.")
        model = learner.model(answers)
        _warn_if_random(model, answers)
        snapshot = model.snapshot()
        small = snapshot.rows.size <= _MOST_ROWS_TO_SAMPLE
        self._belief = snapshot.posterior if small else snapshot.ep
        self.model = FrozenModel(self._belief)
        mean = self.model.posterior(points[feasible]).mean[:, 0]
        order = feasible[mean.argsort(descending=True, stable=True)]
        self.points, self.options = points[order], [shown[i] for i in order]

    @cached_property
    def ranking(self) -> list[tuple[float, float, float]]:
        """The utility, sd and probability of being the best, of each option."""
        pairs = torch.stack([self.points, self.points[0].expand_as(self.points)], -2)
        posterior, contrast = self.model.posterior(pairs), pairs.new_tensor([1, -1])
        gap = (posterior.mean[..., 0] @ contrast).clamp_max(0)
        sd = (contrast @ posterior.covariance_matrix @ contrast).clamp_min(0).sqrt()
        gap[0] = sd[0] = 0
        wins = self._samples(self.points[:_CONTENDERS]).argmax(-1).bincount(minlength=len(gap))
        return list(zip(gap.tolist(), sd.tolist(), (wins / _SAMPLES).tolist(), strict=True))

    @cached_property
    def recommendation(self) -> Tensor:
        """The feasible point of highest mean."""
        with seeded(self._learner.seed):
            return highest_mean(self._belief, self._learner.domain, self.points[:_CONTENDERS])

    @cached_property
    def shortfalls(self) -> Tensor:
        """`N x 2` draws of how far the recommendation and the best shown are from the optimum."""
        options = torch.cat([self.recommendation.unsqueeze(0), self.points[:_CONTENDERS]])
        with seeded(self._learner.seed):
            return sample_shortfalls(self._belief, self._learner.domain, options)[:, :2]

    def _samples(self, points: Tensor) -> Tensor:
        with seeded(self._learner.seed):
            return self.model.posterior(points).rsample(torch.Size([_SAMPLES]))[..., 0]


def _warn_if_random(model: PreferentialGP, answers: list[Answer]) -> None:
    if len(answers) < _LEAST_ANSWERS_TO_JUDGE:
        return
    with torch.no_grad():
        evidence = model.log_evidence().item()
    if evidence < log_chance([ranking for _, ranking in answers]) + _MARGIN_OVER_CHANCE:
        warnings.warn(
            f"These {len(answers)} answers are no better than coin tosses, so the result means "
            "little. Can the options be told apart, and do the parameters describe what matters?",
            InputDataWarning,
            stacklevel=5,
        )
