"""Read-only views of a preferential model's answers, under `PairwiseGP`'s names."""

from __future__ import annotations

from copy import deepcopy

import torch
from torch import Tensor

from botorch_skewpref.inference import PreferenceData, Ranking


class AnswerProperties:
    """Properties that copy parts of `_answers`, which is `None` for a model without data."""

    _answers: PreferenceData | None = None

    @property
    def train_inputs(self) -> tuple[Tensor, ...]:
        """The `batch x n x d` datapoints in a tuple, as in GPyTorch. It is empty without data."""
        return () if self._answers is None else (self._answers.X.clone(),)

    @property
    def ties(self) -> Tensor | None:
        """The `batch x m' x 2` indices of the pairs that tied, or `None` without data."""
        return None if self._answers is None else self._answers.ties.clone()

    @property
    def choices(self) -> list[Ranking]:
        """The index lists of the best-of-k answers, the chosen first."""
        return [] if self._answers is None else deepcopy(self._answers.choices)

    @property
    def rankings(self) -> list[Ranking]:
        """The index lists of the rankings, the best first."""
        return [] if self._answers is None else deepcopy(self._answers.rankings)

    @property
    def rejected(self) -> list[int]:
        """The indices of the options that were rejected."""
        return [] if self._answers is None else list(self._answers.rejected)

    @property
    def accepted(self) -> list[int]:
        """The indices of the options that were accepted without a rival."""
        return [] if self._answers is None else list(self._answers.accepted)

    @property
    def confidence(self) -> Tensor | None:
        """The `batch x m` confidences of the duels, or `None` if no duel has one."""
        if self._answers is None or self._answers.confidence is None:
            return None
        return self._answers.X.new_tensor(self._answers.confidence)

    @property
    def batch_shape(self) -> torch.Size:
        """The batch shape of the answers."""
        return torch.Size() if self._answers is None else self._answers.X.shape[:-2]

    @property
    def dim(self) -> int | None:
        """The number of inputs `d`, or `None` without data."""
        return None if self._answers is None else self._answers.X.shape[-1]

    @property
    def n(self) -> int:
        """The number of datapoints."""
        return 0 if self._answers is None else self._answers.X.shape[-2]

    @property
    def m(self) -> int:
        """The number of duels."""
        return 0 if self._answers is None else self._answers.comparisons.shape[-2]
