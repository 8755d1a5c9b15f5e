"""What a study has learnt about the options shown."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

import torch
from torch import Tensor

from botorch_skewpref._learning import Learner
from botorch_skewpref._posterior import FrozenModel
from botorch_skewpref._spaces import Answer, Option
from botorch_skewpref._support import seeded
from botorch_skewpref.study._storage import StudyError

# With more comparisons than this, EP stands in for the sampler, which would take seconds.
_MOST_ROWS_TO_SAMPLE = 500
# Only this many of the best options are taken to have a chance of being the best.
_CONTENDERS = 500
_SAMPLES = 2048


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
        snapshot = learner.model(answers).snapshot()
        small = snapshot.rows.size <= _MOST_ROWS_TO_SAMPLE
        self.model = FrozenModel(snapshot.posterior if small else snapshot.ep)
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
    def expected_gain(self) -> float:
        """`E[max f - f(best)]`, the maximum being over a sample of the space."""
        with seeded(self._learner.seed):
            untried = self._learner.domain.sample(_CONTENDERS)
        samples = self._samples(torch.cat([self.points[:_CONTENDERS], untried]))
        return (samples.amax(-1) - samples[:, 0]).mean().item()

    def _samples(self, points: Tensor) -> Tensor:
        with seeded(self._learner.seed):
            return self.model.posterior(points).rsample(torch.Size([_SAMPLES]))[..., 0]
