"""The law of people's weights, given their messages: `w ~ N(μ, Σ)`, and `μ` is normal too.

`μ` is integrated out. `Σ` is learnt by EM, and shrunk toward a diagonal whose scales are learnt.
"""

from __future__ import annotations

from typing import NamedTuple

import torch
from torch import Tensor

from botorch_skewpref.models._hierarchical._message import Message

# The diagonal counts for as much as this many people.
_SHRINKAGE = 10.0
# First guesses at the variance of a linear and of a smooth weight, and how many weights' worth
# of evidence they count for.
_FIRST_SHARED = (0.15, 0.5)
_FIRST_PERSONAL = (0.15, 0.15)
_GUESS_WEIGHT = 2.0


class Messages(NamedTuple):
    """The `P x r x m` designs and `P x m` values of `P` people, padded with zeros."""

    designs: Tensor
    values: Tensor


class Weights:
    """What is known of the weights.

    Attributes:
        covariance: `Σ`, as `r x r`.
        mean: The `r` posterior means of `μ`.
        mean_covariance: Its `r x r` posterior covariance.
        personal: The `P x r` posterior means of each person's `w`.
    """

    personal: Tensor

    def __init__(self, is_linear: Tensor) -> None:
        self._is_linear = is_linear
        self._shared_variances = self._by_block(*_FIRST_SHARED)
        self.covariance = self._by_block(*_FIRST_PERSONAL).diag()
        self.mean = torch.zeros(len(is_linear), dtype=torch.float64)
        self.mean_covariance = self._shared_variances.diag()

    def update(self, messages: Messages, learn: bool) -> None:
        """Infer `μ` and each `w`; with `learn`, also take one EM step on the variances."""
        designs, values = self._marginal(messages)
        flat = designs.transpose(0, 1).flatten(1)
        information = flat @ flat.T
        self.mean_covariance = torch.linalg.inv(
            information + self._shared_variances.reciprocal().diag()
        )
        self.mean = self.mean_covariance @ (flat @ values.flatten())
        residuals = (designs @ (values - self.mean @ designs).unsqueeze(-1)).squeeze(-1)
        self.personal = self.mean + residuals @ self.covariance
        if learn:
            # What is unknown of μ is in each residual too, and must not be taken for agreement.
            spread = (
                (designs @ (designs.mT @ self.mean_covariance @ designs)).transpose(0, 1).flatten(1)
            )
            self._learn(residuals.T @ residuals - information + spread @ flat.T, len(residuals))

    def without(self, message: Message) -> tuple[Tensor, Tensor]:
        """The mean and covariance of `μ` given everyone but the sender of a message."""
        designs, values = self._marginal(Messages(message.design[None], message.values[None]))
        design = designs[0]
        precision = torch.linalg.inv(self.mean_covariance)
        covariance = torch.linalg.inv(precision - design @ design.T)
        return covariance @ (precision @ self.mean - design @ values[0]), covariance

    def _marginal(self, messages: Messages) -> Messages:
        """The messages as observations of `μ`, with each person's departure from it as noise."""
        designs, values = messages
        total = designs.mT @ self.covariance @ designs + torch.eye(designs.shape[-1])
        both = torch.cat([designs.mT, values.unsqueeze(-1)], -1)
        both = torch.linalg.solve_triangular(torch.linalg.cholesky(total), both, upper=False)
        return Messages(both[..., :-1].mT, both[..., -1])

    def _learn(self, excess: Tensor, people: int) -> None:
        scatter = people * self.covariance + self.covariance @ excess @ self.covariance
        # The diagonal's most likely scales, pulled toward the first guesses.
        precisions = torch.linalg.inv(self.covariance).diagonal()
        smooth = precisions[~self._is_linear].mean()
        guess = self._by_block(*_FIRST_PERSONAL)
        share = _GUESS_WEIGHT / (_GUESS_WEIGHT + people)
        target = (1 - share) / precisions.where(self._is_linear, smooth) + share * guess
        covariance = (scatter + _SHRINKAGE * target.diag()) / (people + _SHRINKAGE)
        self.covariance = (covariance + covariance.T) / 2

        # MacKay's update: the weights' squared size, over how many of them the answers fix.
        fixed = 1 - self.mean_covariance.diagonal() / self._shared_variances
        variances = [
            (self.mean[block].square().sum() + _GUESS_WEIGHT * first)
            / (fixed[block].sum() + _GUESS_WEIGHT)
            for block, first in zip((self._is_linear, ~self._is_linear), _FIRST_SHARED, strict=True)
        ]
        self._shared_variances = self._by_block(*map(float, variances))

    def _by_block(self, linear: float, smooth: float) -> Tensor:
        return torch.full(self._is_linear.shape, smooth, dtype=torch.float64).masked_fill(
            self._is_linear, linear
        )
