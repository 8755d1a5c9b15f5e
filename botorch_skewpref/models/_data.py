"""The part of a preferential model that holds the answers, as `PairwiseGP` shows them."""

from __future__ import annotations

from collections.abc import Sequence
from copy import deepcopy
from typing import Any, Self, cast

import torch
from botorch.exceptions import InputDataError, UnsupportedError
from botorch.utils.datasets import RankingDataset, SupervisedDataset
from torch import Tensor
from torch.nn import Module

from botorch_skewpref._utils import quick_copy, refuse_gradient
from botorch_skewpref.inference import IndexLists, PreferenceData, Ranking, from_ranks

_NO_GRADIENT = (
    "A preferential model has no gradient in the options that it was conditioned on. For "
    "look-ahead acquisition functions such as qKnowledgeGradient, use the hallucinated GP: "
    "`SkewPreferentialGP.condition_on_hallucination()`."
)


class AnswersMixin:
    """Reads and replaces `_answers`, which is `None` in a model of the prior alone."""

    _answers: PreferenceData | None = None
    # A zero that refuses a gradient in the points that this model was conditioned on.
    _gradient_guard: Tensor | None = None

    def _set_answers(self, answers: PreferenceData, extends: bool) -> None:
        """Adopt `answers`; `extends` says that the old ones come first in them."""
        raise NotImplementedError

    @property
    def datapoints(self) -> Tensor | None:
        """The `batch x n x d` points as given, duplicates included, in float64."""
        return None if self._answers is None else self._answers.X.clone()

    @datapoints.setter
    def datapoints(self, value: Tensor) -> None:
        self.set_train_data(datapoints=value)

    @property
    def comparisons(self) -> Tensor | None:
        """The `batch x m x 2` indices of each duel's winner and loser."""
        return None if self._answers is None else self._answers.comparisons.clone()

    @comparisons.setter
    def comparisons(self, value: Tensor) -> None:
        self.set_train_data(comparisons=value)

    unconsolidated_datapoints = consolidated_datapoints = datapoints
    unconsolidated_comparisons = consolidated_comparisons = train_targets = comparisons

    @property
    def train_inputs(self) -> tuple[Tensor, ...]:
        """The datapoints in a tuple, as GPyTorch has them."""
        return () if self._answers is None else (self._answers.X.clone(),)

    @property
    def ties(self) -> Tensor | None:
        """The `batch x m x 2` indices of the pairs that tied."""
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
    def batch_shape(self) -> torch.Size:
        """The batch shape of the answers."""
        return torch.Size() if self._answers is None else self._answers.X.shape[:-2]

    @property
    def dim(self) -> int | None:
        """The number of inputs."""
        return None if self._answers is None else self._answers.X.shape[-1]

    @property
    def n(self) -> int:
        """The number of datapoints."""
        return 0 if self._answers is None else self._answers.X.shape[-2]

    @property
    def m(self) -> int:
        """The number of duels."""
        return 0 if self._answers is None else self._answers.comparisons.shape[-2]

    @classmethod
    def construct_inputs(cls, training_data: SupervisedDataset) -> dict[str, Any]:
        """Turn a `RankingDataset` into the constructor's arguments.

        Rankings are kept whole. Options of equal rank are left unordered among
        themselves, unless all of a ranking's options share one rank: that is a tie.

        Args:
            training_data: Its `Y` holds the `m x k` ranks of the options, 0 the best.

        Returns:
            `datapoints` and `comparisons`, and `ties` or `rankings` if there are any.
        """
        if not isinstance(training_data, RankingDataset):
            raise UnsupportedError(
                f"`training_data` must be a RankingDataset, not {type(training_data)}."
            )
        options: Any = training_data._X  # The public `X` has lost the indices.
        return {"datapoints": options.values, **from_ranks(options.indices, training_data.Y)}

    def set_train_data(
        self,
        datapoints: Tensor | None = None,
        comparisons: Tensor | None = None,
        strict: bool = False,
        update_model: bool = True,
        *,
        ties: Tensor | None = None,
        choices: IndexLists | None = None,
        rankings: IndexLists | None = None,
        rejected: Tensor | Sequence[int] | None = None,
        accepted: Tensor | Sequence[int] | None = None,
    ) -> None:
        """Replace the points, or all the answers, or both. Hyperparameters stay.

        Args:
            datapoints: `batch x n x d` points; the old ones if omitted.
            comparisons: `batch x m x 2` duels. The old answers are kept only if no
                answers of any kind are given.
            strict: Whether to refuse a change of shape.
            update_model: Has no effect: predictions always follow the data.
            ties: `batch x m x 2` ties.
            choices: Index lists, the chosen first.
            rankings: Index lists, the best first.
            rejected: Indices of options that failed or were unacceptable.
            accepted: Indices of options that were acceptable and had no rival.
        """
        old = self._answers
        given: tuple[Any, ...] = (comparisons, ties, choices, rankings, rejected, accepted)
        if all(kind is None for kind in given):
            if datapoints is None:
                return
            if old is not None:
                given = (
                    old.comparisons,
                    old.ties,
                    old.choices,
                    old.rankings,
                    old.rejected,
                    old.accepted,
                )
        if datapoints is None:
            if old is None:
                raise InputDataError("Answers need `datapoints` to index.")
            datapoints = old.X
        new = PreferenceData.parse(datapoints, *given)
        if strict and old is not None:
            for name, attribute in (("datapoints", "X"), ("comparisons", "comparisons")):
                before, after = (tuple(getattr(a, attribute).shape) for a in (old, new))
                if before != after:
                    raise InputDataError(f"`strict`: `{name}` was {before}, is now {after}.")
        self._set_answers(new, extends=False)

    def condition_on_observations(
        self,
        X: Tensor,
        Y: Tensor | None = None,
        *,
        ties: Tensor | None = None,
        choices: IndexLists | None = None,
        rankings: IndexLists | None = None,
        rejected: Tensor | Sequence[int] | None = None,
        accepted: Tensor | Sequence[int] | None = None,
    ) -> Self:
        """Return a copy that also knows new answers. Refitting it is fast.

        Args:
            X: `batch x n x d` new points, in the original units.
            Y: `batch x m x 2` duels. Like the other answers, they index into `X`.
            ties: `batch x m x 2` ties.
            choices: Index lists, the chosen first.
            rankings: Index lists, the best first.
            rejected: Indices of options that failed or were unacceptable.
            accepted: Indices of options that were acceptable and had no rival.

        Returns:
            A model of the same class with the same hyperparameters.
        """
        new = PreferenceData.parse(
            X, Y, ties, choices, rankings, rejected, accepted, names=("X", "Y")
        )
        answers = new if self._answers is None else self._answers.extend(new)
        # The answers never change in place, so they need no copy.
        model: Any = quick_copy(cast(Module, self), {id(self._answers): self._answers})
        model._set_answers(answers, extends=True)
        model._gradient_guard = self._gradient_guard
        if isinstance(X, Tensor) and X.requires_grad and torch.is_grad_enabled():
            guard = refuse_gradient(X, _NO_GRADIENT)
            model._gradient_guard = (
                guard if self._gradient_guard is None else guard + self._gradient_guard
            )
        return model
