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
    """Bivariate expected improvement (BVEI) of a challenger `x2` over `x1`.

    `BVEI = E[max(f(x2) - f(x1), 0)]`

    Unlike ordinary expected improvement, it treats `f(x1)` as uncertain. It underflows far from the
    best option, so optimise `LogBivariateExpectedImprovement` instead.

    Args:
        model: A preferential model, or any single-output model with a normal posterior.
        incumbent: The first option `x1`, as `d` or `1 x d`. With it, the function takes `b x 1 x d`
            challengers `x2`, and without it `b x 2 x d` duels.

    Raises:
        BotorchTensorDimensionError: If `incumbent` is not one point of the model's `d` inputs.
        InputDataError: If `incumbent` is not finite.

    Example:
        >>> bvei = BivariateExpectedImprovement(model, incumbent=X[2])
        >>> bvei(torch.rand(10, 1, 2)).shape
        torch.Size([10])
    """

    def evaluate(self, gap: Tensor, sd: Tensor, first: Tensor) -> Tensor:
        return _expected_gain(gap, sd).mean(-1)


class LogBivariateExpectedImprovement(DuelAcquisitionFunction):
    """The logarithm of bivariate expected improvement (BVEI).

    `LogBVEI = log E[max(f(x2) - f(x1), 0)]`

    It is computed in log space, so it keeps a gradient where BVEI underflows to zero.

    Args:
        model: A preferential model, or any single-output model with a normal posterior.
        incumbent: The first option `x1`, as `d` or `1 x d`. With it, the function takes `b x 1 x d`
            challengers `x2`, and without it `b x 2 x d` duels.

    Raises:
        BotorchTensorDimensionError: If `incumbent` is not one point of the model's `d` inputs.
        InputDataError: If `incumbent` is not finite.

    Example:
        >>> from botorch.optim import optimize_acqf
        >>> acqf = LogBivariateExpectedImprovement(model, incumbent=X[2])
        >>> challenger, _ = optimize_acqf(acqf, bounds, q=1, num_restarts=2, raw_samples=64)
    """

    _log = True

    def evaluate(self, gap: Tensor, sd: Tensor, first: Tensor) -> Tensor:
        return logmeanexp(_log_ei_helper(gap / sd) + sd.log(), dim=-1)


class ExpectedUtilityOfBestOption(DuelAcquisitionFunction):
    """The expected utility of the best option (EUBO) of a duel.

    `EUBO = E[max(f(x1), f(x2))]`

    Unlike BoTorch's analytic EUBO, it does not assume that the posterior is normal.

    Args:
        model: A preferential model, or any single-output model with a normal posterior.
        incumbent: The first option `x1`, as `d` or `1 x d`. With it, the function takes `b x 1 x d`
            challengers `x2`, and without it `b x 2 x d` duels.
        exploration: Multiplies the standard deviation of `f(x2) - f(x1)` in each component of the
            posterior mixture. Above 1, it favours more uncertain duels.

    Raises:
        BotorchTensorDimensionError: If `incumbent` is not one point of the model's `d` inputs.
        InputDataError: If `incumbent` is not finite.
        ValueError: If `exploration` is not positive and finite.

    Example:
        >>> from botorch.optim import optimize_acqf
        >>> acqf = ExpectedUtilityOfBestOption(model)
        >>> duel, _ = optimize_acqf(acqf, bounds, q=2, num_restarts=2, raw_samples=64)
    """

    def __init__(
        self, model: Model, incumbent: Tensor | None = None, exploration: float = 1.0
    ) -> None:
        if not 0 < exploration < math.inf:
            raise ValueError(f"`exploration` must be positive, not {exploration}.")
        super().__init__(model, incumbent)
        self.exploration = exploration

    def evaluate(self, gap: Tensor, sd: Tensor, first: Tensor) -> Tensor:
        # EUBO is the mean at x1 plus BVEI.
        return (first + _expected_gain(gap, self.exploration * sd)).mean(-1)


class DuelUpperConfidenceBound(DuelAcquisitionFunction):
    """The duel upper confidence bound (DuelUCB), an upper quantile of `f(x2) - f(x1)`.

    Args:
        model: A preferential model, or any single-output model with a normal posterior.
        incumbent: The first option `x1`, as `d` or `1 x d`. With it, the function takes `b x 1 x d`
            challengers `x2`, and without it `b x 2 x d` duels.
        level: The quantile's level.

    Raises:
        BotorchTensorDimensionError: If `incumbent` is not one point of the model's `d` inputs.
        InputDataError: If `incumbent` is not finite.
        ValueError: If `level` is not strictly between 0 and 1.

    Example:
        >>> ucb = DuelUpperConfidenceBound(model, incumbent=X[2], level=0.9)
        >>> ucb(torch.rand(10, 1, 2)).shape
        torch.Size([10])
    """

    def __init__(self, model: Model, incumbent: Tensor | None = None, level: float = 0.95) -> None:
        if not 0 < level < 1:
            raise ValueError(f"`level` must be between 0 and 1, not {level}.")
        super().__init__(model, incumbent)
        self.level = level

    def evaluate(self, gap: Tensor, sd: Tensor, first: Tensor) -> Tensor:
        return quantile(gap, sd.squeeze(-1), self.level)
