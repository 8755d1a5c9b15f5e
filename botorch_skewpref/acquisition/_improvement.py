"""Acquisition functions that look for a better option."""

from __future__ import annotations

import math

from botorch.acquisition.analytic import _log_ei_helper
from botorch.models.model import Model
from botorch.utils.probability.utils import ndtr, phi
from botorch.utils.safe_math import logmeanexp
from torch import Tensor

from botorch_skewpref.acquisition._base import DuelAcquisitionFunction
from botorch_skewpref.models._posterior import quantile


def _expected_gain(gap: Tensor, sd: Tensor) -> Tensor:
    z = gap / sd
    return gap * ndtr(z) + sd * phi(z)


class BivariateExpectedImprovement(DuelAcquisitionFunction):
    """BVEI, `E[max(Δ, 0)]`. It underflows far from the best: optimise its logarithm.

    Example:
        >>> BivariateExpectedImprovement(model, incumbent=winner)(X)
    """

    def evaluate(self, gap: Tensor, sd: Tensor, first: Tensor) -> Tensor:
        """Average the normal's closed form over the components."""
        return _expected_gain(gap, sd).mean(-1)


class LogBivariateExpectedImprovement(DuelAcquisitionFunction):
    """The logarithm of BVEI, which keeps a gradient where BVEI is a flat zero.

    Example:
        >>> optimize_acqf(LogBivariateExpectedImprovement(model, winner), bounds, 1, 8, 256)
    """

    _log = True

    def evaluate(self, gap: Tensor, sd: Tensor, first: Tensor) -> Tensor:
        """Average in log space."""
        return logmeanexp(_log_ei_helper(gap / sd) + sd.log(), dim=-1)


class ExpectedUtilityOfBestOption(DuelAcquisitionFunction):
    """EUBO, `E[max(f(x1), f(x2))]`. BoTorch's own treats the posterior as normal.

    Args:
        model: As for `DuelAcquisitionFunction`.
        incumbent: As for `DuelAcquisitionFunction`.
        exploration: Multiplies each component's standard deviation of `Δ`.

    Example:
        >>> duel, _ = optimize_acqf(ExpectedUtilityOfBestOption(model), bounds, 2, 8, 256)
    """

    def __init__(
        self, model: Model, incumbent: Tensor | None = None, exploration: float = 1.0
    ) -> None:
        if not 0 < exploration < math.inf:
            raise ValueError(f"`exploration` must be positive, not {exploration}.")
        super().__init__(model, incumbent)
        self.exploration = exploration

    def evaluate(self, gap: Tensor, sd: Tensor, first: Tensor) -> Tensor:
        """Add BVEI to the mean at `x1`."""
        return (first + _expected_gain(gap, self.exploration * sd)).mean(-1)


class DuelUpperConfidenceBound(DuelAcquisitionFunction):
    """DuelUCB, an upper quantile of `Δ`.

    Args:
        model: As for `DuelAcquisitionFunction`.
        incumbent: As for `DuelAcquisitionFunction`.
        level: The quantile's level.

    Example:
        >>> DuelUpperConfidenceBound(model, incumbent=winner)(X)
    """

    def __init__(self, model: Model, incumbent: Tensor | None = None, level: float = 0.95) -> None:
        if not 0 < level < 1:
            raise ValueError(f"`level` must be between 0 and 1, not {level}.")
        super().__init__(model, incumbent)
        self.level = level

    def evaluate(self, gap: Tensor, sd: Tensor, first: Tensor) -> Tensor:
        """Solve for the mixture's quantile."""
        return quantile(gap, sd.squeeze(-1), self.level)
