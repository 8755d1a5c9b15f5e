"""The acquisition function that targets the location of the optimum."""

from __future__ import annotations

import math

import torch
from botorch.acquisition import AcquisitionFunction
from botorch.exceptions import BotorchTensorDimensionError, InputDataError
from botorch.models.model import Model
from botorch.utils.probability.utils import ndtr
from botorch.utils.transforms import t_batch_mode_transform
from torch import Tensor

from botorch_skewpref._utils import checked_points, without_draws
from botorch_skewpref.acquisition._base import as_duels, checked_incumbent, refuse_pending
from botorch_skewpref.models._posterior import conditional_of, difference


class PeakVarianceReduction(AcquisitionFunction):
    """The expected reduction, from a duel's answer, in the variance among possible maximisers.

    Let `g(x)` be the utility of a possible maximiser (a peak) `x`, minus the mean utility of all
    the peaks under their weights `w`. Let `Δ` be the duel's utility difference, `s²` the person's
    noise variance, `V = Var[Δ] + 2 s²` and `z = E[Δ] / √V`. The answer is expected to reduce the
    weighted variance of `g` by::

        Σ w(x) Cov[g(x), Δ]² / V · φ(z)² / (Φ(z) (1 - Φ(z)))

    The expected utility of the best option (EUBO) picks two options that are both likely to be
    good. Near a peak they are nearly equal, and a noisy answer says little. This function prefers
    options on either side of the peak. It uses only the posterior's mean and covariance.

    Args:
        model: A preferential model that is not batched.
        peaks: `n x d` options that may be the best, such as maximisers of posterior samples.
        weights: Their `n` relative probabilities of being the best. By default all are equal.
        incumbent: The first option, as `d` or `1 x d`. With it, the function takes `b x 1 x d`
            challengers, and without it `b x 2 x d` duels.

    Raises:
        UnsupportedError: If `model` is batched, or is not a preferential model.
        BotorchTensorDimensionError: If `peaks`, `weights` or `incumbent` has the wrong shape.
        InputDataError: If a value is not finite, a weight is negative, or all weights are 0.

    Example:
        >>> grid = torch.rand(100, 2)
        >>> samples = model.posterior(grid).rsample(torch.Size([32]))
        >>> acqf = PeakVarianceReduction(model, peaks=grid[samples[..., 0].argmax(-1)])
        >>> acqf(torch.rand(10, 2, 2)).shape
        torch.Size([10])
    """

    incumbent: Tensor | None

    def __init__(
        self,
        model: Model,
        peaks: Tensor,
        weights: Tensor | None = None,
        incumbent: Tensor | None = None,
    ) -> None:
        super().__init__(model)
        gp = self._gp = conditional_of(model)
        peaks = checked_points(peaks, "peaks", gp.dim).detach()
        weights = torch.ones(len(peaks)) if weights is None else torch.as_tensor(weights)
        if peaks.ndim != 2 or weights.shape != peaks.shape[:1]:
            raise BotorchTensorDimensionError("`peaks` must be n x d, and `weights` of length n.")
        if not (weights.min() >= 0 and 0 < weights.sum() < math.inf):
            raise InputDataError("`weights` must be finite, not negative, and not all 0.")
        self._peaks = gp.prepare(peaks[weights > 0])
        self._peak_features = gp.features(self._peaks)
        self._weights = weights[weights > 0].to(peaks) / weights.sum()
        self.register_buffer("incumbent", checked_incumbent(incumbent, model))
        self.X_pending = None  # type: ignore[assignment]

    @t_batch_mode_transform()  # type: ignore[arg-type]
    def forward(self, X: Tensor) -> Tensor:
        """Evaluate the acquisition function.

        Args:
            X: `b x 1 x d` challengers if there is an `incumbent`, and otherwise `b x 2 x d` duels.

        Returns:
            `b` values.

        Raises:
            UnsupportedError: If `X` has any other number of options `q`.
            BotorchTensorDimensionError: If `d` is not the model's number of inputs.
        """
        Z = self._gp.prepare(as_duels(X, self.incumbent, type(self).__name__))
        u = self._gp.features(Z)
        means = self._gp.mean_from(Z, u).unsqueeze(-1)
        gap, variance = difference(means, self._gp.covariance_within(Z, u))
        squared_covariance = self._cross_covariance(Z, u).diff(dim=-2).square().sum((-2, -1))
        return self._reduction(squared_covariance, gap.squeeze(-1), variance)

    def set_X_pending(self, X_pending: Tensor | None = None) -> None:
        """Refuse pending points, as BoTorch's analytic acquisition functions do.

        Args:
            X_pending: Must be `None`.

        Raises:
            UnsupportedError: If it is not.
        """
        refuse_pending(X_pending, type(self).__name__)

    @without_draws()
    def all_pairs(self, X: Tensor) -> Tensor:
        """Evaluate every duel among some options, faster than `forward` would.

        Args:
            X: `n x d` options.

        Returns:
            A symmetric `n x n` matrix of values. `incumbent` is not used.

        Raises:
            BotorchTensorDimensionError: If `d` is not the model's number of inputs.
        """
        Z = self._gp.prepare(X)
        u = self._gp.features(Z)
        mean = self._gp.mean_from(Z, u)
        cross = self._cross_covariance(Z, u)
        variance = _squared_distances(self._gp.covariance_within(Z, u))
        gap = mean.unsqueeze(-1) - mean
        return self._reduction(_squared_distances(cross @ cross.T), gap, variance)

    def _cross_covariance(self, Z: Tensor, u: Tensor) -> Tensor:
        """The `... x q x n` covariances of utilities with each `√w(x) g(x)`."""
        covariance = self._gp.covariance(Z, u, self._peaks, self._peak_features)
        return (covariance - (covariance @ self._weights).unsqueeze(-1)) * self._weights.sqrt()

    def _reduction(self, squared_covariance: Tensor, gap: Tensor, variance: Tensor) -> Tensor:
        total = variance + self._gp.likelihood.duel_variance
        # Beyond this the answer is certain, and the ratio below would be 0 / 0.
        z = (gap.abs() * total.rsqrt()).clamp_max(20)
        error_rate = ndtr(-z)
        return (
            squared_covariance
            * (-z.square()).exp()
            / (2 * math.pi * total * error_rate * (1 - error_rate))
        )


def _squared_distances(products: Tensor) -> Tensor:
    """From `n x n` inner products to the squared lengths of all differences."""
    squares = products.diagonal()
    return (squares.unsqueeze(-1) + squares - 2 * products).clamp_min(0)
