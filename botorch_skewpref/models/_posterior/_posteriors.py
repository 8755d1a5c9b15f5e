"""BoTorch posteriors whose statistics are computed lazily."""

from __future__ import annotations

import math
from collections.abc import Callable
from functools import cached_property, partial
from typing import Any

import torch
from botorch.exceptions import BotorchTensorDimensionError
from botorch.posteriors import GPyTorchPosterior, Posterior
from botorch.sampling import IIDNormalSampler, MCSampler, SobolQMCNormalSampler
from botorch.sampling.get_sampler import GetSampler
from botorch.utils.probability.utils import ndtr
from gpytorch.distributions import MultivariateNormal
from linear_operator.operators import DenseLinearOperator
from linear_operator.utils.cholesky import psd_safe_cholesky
from torch import Tensor
from torch.quasirandom import SobolEngine

from botorch_skewpref.models._posterior import _mixture
from botorch_skewpref.models._posterior._mixture import MIN_VARIANCE
from botorch_skewpref.models._posterior._prediction_strategy import PredictionStrategy

# Added to a covariance's diagonal, so that repeated points can be sampled.
_JITTER = 1e-12


class LazyPosterior(Posterior):
    """The distribution of `offset + weight * (f(X) + noise)`, under a predictor."""

    def __init__(
        self,
        predictor: PredictionStrategy,
        Z: Tensor,
        noise: Tensor | None = None,
        weight: Tensor | None = None,
        offset: float = 0.0,
    ) -> None:
        self._predictor = predictor
        self._Z = Z
        self._noise = noise
        self._weight = weight
        self._offset = offset
        # Results are computed later, but belong to the grad mode in force now.
        self._grad_enabled = torch.is_grad_enabled()

    @property
    def device(self) -> torch.device:
        """The device of the results."""
        return self._Z.device

    @property
    def dtype(self) -> torch.dtype:
        """The dtype of the results, which is always float64."""
        return self._Z.dtype

    @property
    def batch_shape(self) -> torch.Size:
        """The batch shape, which precedes `q x 1` in the results."""
        return self._Z.shape[:-2]

    @property
    def mean(self) -> Tensor:
        """The `batch x q x 1` mean."""
        # A few points per batch mean an acquisition function that wants the covariance.
        joint = "_moments" in vars(self) or 1 < self._Z.shape[-2] <= 4
        return (self._moments if joint else self._marginals)[0].unsqueeze(-1)

    @property
    def variance(self) -> Tensor:
        """The `batch x q x 1` variance, computed without the covariance."""
        return self._marginals[1].unsqueeze(-1)

    @property
    def covariance_matrix(self) -> Tensor:
        """The `batch x q x q` covariance."""
        return self._moments[1]

    @cached_property
    def distribution(self) -> MultivariateNormal:
        """The `MultivariateNormal` over `batch x q` utilities with this mean and covariance."""
        mean, covariance = self._moments
        with torch.set_grad_enabled(self._grad_enabled):
            return MultivariateNormal(mean, DenseLinearOperator(_jittered(covariance)))

    def _extended_shape(self, sample_shape: torch.Size = torch.Size()) -> torch.Size:
        return torch.Size([*sample_shape, *self._Z.shape[:-1], 1])

    @cached_property
    def _marginals(self) -> tuple[Tensor, Tensor]:
        return self._predict(self._predictor.marginals, joint=False)

    @cached_property
    def _moments(self) -> tuple[Tensor, Tensor]:
        return self._predict(self._predictor.moments, joint=True)

    @cached_property
    def _components(self) -> tuple[Tensor, Tensor]:
        return self._predict(self._predictor.components, joint=True)

    def _predict(
        self, method: Callable[[Tensor], tuple[Tensor, Tensor]], joint: bool
    ) -> tuple[Tensor, Tensor]:
        with torch.set_grad_enabled(self._grad_enabled):
            mean, spread = method(self._Z)
            if self._noise is not None:
                noise = self._noise.expand(self._Z.shape[:-1])
                spread = spread + (noise.diag_embed() if joint else noise)
            if self._weight is not None:
                mean = self._offset + self._weight * mean
                spread = self._weight**2 * spread
            return mean, spread if joint else spread.clamp_min(MIN_VARIANCE)


class GaussianPosterior(LazyPosterior, GPyTorchPosterior):  # type: ignore[override]
    """A `GPyTorchPosterior` whose distribution is built on first use."""

    _is_mt = False

    def rsample_from_base_samples(self, sample_shape: torch.Size, base_samples: Tensor) -> Tensor:
        return super().rsample_from_base_samples(sample_shape, base_samples).contiguous()

    def rsample(self, sample_shape: torch.Size | None = None) -> Tensor:
        return super().rsample(sample_shape).contiguous()

    def __getstate__(self) -> dict[str, Any]:
        return vars(self)

    def __setstate__(self, state: dict[str, Any]) -> None:
        vars(self).update(state)


class SkewPosterior(LazyPosterior):
    """The exact posterior of the utility at `batch x q` points.

    It is a mixture of normals, one for each draw of `v`, the perceived utility differences. Get one
    from `SkewPreferentialGP.posterior`. Every statistic is differentiable in the points.

    `distribution`, `mvn` and the other attributes of a `MultivariateNormal`, such as `stddev`,
    `confidence_region()` and `lazy_covariance_matrix`, use only the mean and covariance. `cdf`,
    `density`, `quantile`, `mode`, `log_prob` and `rsample` use the full mixture.

    Example:
        >>> posterior = model.posterior(X)
        >>> skew = posterior.mean - posterior.quantile(0.5)
        >>> skew.shape
        torch.Size([6, 1])
    """

    @property
    def base_sample_shape(self) -> torch.Size:
        """The shape `batch x (q + 1)` of one base sample, whose first value picks the component."""
        return torch.Size([*self.batch_shape, self._Z.shape[-2] + 1])

    @property
    def batch_range(self) -> tuple[int, int]:
        """The dimensions over which a sampler may share base samples."""
        return (0, -1)

    @property
    def mode(self) -> Tensor:
        """The `batch x q x 1` modes of the marginals."""
        return _mixture.mode(*self._marginal_mixture).unsqueeze(-1)

    def cdf(self, value: Tensor | float) -> Tensor:
        """Compute the probability that the utility at each point is at most `value`.

        Args:
            value: One number, a vector of `k` numbers, or one for each point as `... x q x 1`.

        Returns:
            `batch x q x 1` probabilities, or `k x batch x q x 1` for a vector. Values for each
            point are broadcast with `batch x q x 1`.

        Raises:
            ValueError: If `value` holds NaN.
            BotorchTensorDimensionError: If it has two or more dimensions, and the last is not 1.

        Example:
            >>> probability_positive = 1 - model.posterior(X).cdf(0.0)
        """
        return self._at(partial(_mixture.cdf, *self._marginal_mixture), value)

    def density(self, value: Tensor | float) -> Tensor:
        """Compute the marginal density of the utility at each point.

        Args:
            value: One number, a vector of `k` numbers, or one for each point as `... x q x 1`.

        Returns:
            `batch x q x 1` densities, or `k x batch x q x 1` for a vector. Values for each point
            are broadcast with `batch x q x 1`.

        Raises:
            ValueError: If `value` holds NaN.
            BotorchTensorDimensionError: If it has two or more dimensions, and the last is not 1.

        Example:
            >>> model.posterior(X).density(torch.linspace(-3, 3, 50)).shape
            torch.Size([50, 6, 1])
        """
        return self._at(partial(_mixture.density, *self._marginal_mixture), value)

    def quantile(self, value: Tensor | float) -> Tensor:
        """Compute a marginal quantile of the utility at each point.

        Args:
            value: One level from 0 to 1, or a vector of `k` levels.

        Returns:
            `batch x q x 1` quantiles, or `k x batch x q x 1` for a vector.

        Raises:
            ValueError: If a level is NaN, or not from 0 to 1.
            BotorchTensorDimensionError: If `value` is neither one level nor a vector.

        Example:
            >>> lower, upper = model.posterior(X).quantile(torch.tensor([0.025, 0.975]))
        """
        if torch.is_tensor(value) and value.ndim > 1 and value.numel() > 1:
            raise BotorchTensorDimensionError("`value` must be one level or a vector.")
        return self._at(lambda p: _mixture.quantile(*self._marginal_mixture, p.item()), value)

    def log_prob(self, value: Tensor) -> Tensor:
        """Compute the joint log density of the utilities at the `q` points.

        Args:
            value: `... x batch x q` utilities.

        Returns:
            `... x batch` log densities.

        Example:
            >>> model.posterior(X).log_prob(torch.zeros(4, 6)).shape
            torch.Size([4])
        """
        means, covariance = self._components
        root = psd_safe_cholesky(_jittered(covariance))
        z = torch.linalg.solve_triangular(root, value.unsqueeze(-1) - means, upper=False)
        log_volume = (math.sqrt(2 * math.pi) * root.diagonal(dim1=-2, dim2=-1)).log().sum(-1)
        return (-z.square().sum(-2) / 2).logsumexp(-1) - math.log(means.shape[-1]) - log_volume

    @property
    def mvn(self) -> MultivariateNormal:
        """Another name for `distribution`."""
        return self.distribution

    def __getattr__(self, name: str) -> Any:
        # As in a GPyTorchPosterior, the normal distribution supplies what is not found here.
        if name.startswith("_") or name == "distribution":
            return object.__getattribute__(self, name)
        return getattr(self.distribution, name)

    def rsample(self, sample_shape: torch.Size | None = None) -> Tensor:
        """Draw joint samples that are differentiable in the points.

        Args:
            sample_shape: The shape of the samples. Defaults to `torch.Size([1])`.

        Returns:
            `sample_shape x batch x q x 1` utilities.

        Example:
            >>> model.posterior(X).rsample(torch.Size([100])).shape
            torch.Size([100, 6, 1])
        """
        shape = torch.Size([1] if sample_shape is None else sample_shape)
        normals = torch.randn(shape + self.base_sample_shape, dtype=self.dtype)
        return self.rsample_from_base_samples(shape, normals.to(self.device))

    def rsample_from_base_samples(self, sample_shape: torch.Size, base_samples: Tensor) -> Tensor:
        """Turn given standard normals into joint samples, as BoTorch's samplers do.

        Args:
            sample_shape: The shape of the samples.
            base_samples: `sample_shape x batch x (q + 1)` standard normals.

        Returns:
            `sample_shape x batch x q x 1` utilities.

        Raises:
            BotorchTensorDimensionError: If `base_samples` has another shape.
        """
        shape = torch.Size(sample_shape) + self.base_sample_shape
        if base_samples.shape != shape:
            raise BotorchTensorDimensionError(
                f"`base_samples` must be {tuple(shape)}, not {tuple(base_samples.shape)}."
            )
        means, covariance = self._components
        normals = base_samples.to(means).reshape(-1, *self.base_sample_shape).movedim(0, -1)
        count = means.shape[-1]
        pick = (ndtr(normals[..., :1, :]) * count).long().clamp_max(count - 1)
        samples = means.gather(-1, pick.expand(*means.shape[:-1], -1))
        if covariance.any():  # A sample path has zero covariance.
            samples = samples + psd_safe_cholesky(_jittered(covariance)) @ normals[..., 1:, :]
        # BoTorch takes views of samples, which needs them contiguous.
        return samples.movedim(-1, 0).reshape(self._extended_shape(sample_shape)).contiguous()

    @cached_property
    def _marginal_mixture(self) -> tuple[Tensor, Tensor]:
        means, variance = self._predict(self._predictor.marginal_components, joint=False)
        with torch.set_grad_enabled(self._grad_enabled):
            return means, variance.sqrt()

    def _at(self, statistic: Callable[[Tensor], Tensor], value: Tensor | float) -> Tensor:
        value = torch.as_tensor(value, dtype=self.dtype, device=self.device)
        if value.isnan().any():
            raise ValueError("`value` must not be NaN.")
        if value.numel() == 1:
            return statistic(value.reshape(())).unsqueeze(-1)
        if value.ndim == 1:
            return torch.stack([statistic(v) for v in value]).unsqueeze(-1)
        if value.shape[-1] != 1:
            raise BotorchTensorDimensionError("`value` must be a vector or ... x q x 1.")
        return statistic(value.squeeze(-1)).unsqueeze(-1)


@GetSampler.register(SkewPosterior)
def _get_sampler(
    posterior: SkewPosterior, sample_shape: torch.Size, *, seed: int | None = None
) -> MCSampler:
    fits = posterior.base_sample_shape[-1] <= SobolEngine.MAXDIM
    return (SobolQMCNormalSampler if fits else IIDNormalSampler)(sample_shape, seed=seed)


def mixture_of(posterior: Any) -> tuple[Tensor, Tensor]:
    """The `... x q x M` means and `... x q x q` covariance of a skew or normal posterior."""
    if isinstance(posterior, LazyPosterior):
        return posterior._components
    return posterior.mean, posterior.distribution.covariance_matrix


def difference(means: Tensor, covariance: Tensor) -> tuple[Tensor, Tensor]:
    """The `... x M` means and `...` variance of the first of two utilities minus the second."""
    variance = covariance[..., 0, 0] + covariance[..., 1, 1] - 2 * covariance[..., 0, 1]
    return means[..., 0, :] - means[..., 1, :], variance.clamp_min(MIN_VARIANCE)


def _jittered(covariance: Tensor) -> Tensor:
    scale = covariance.detach().diagonal(dim1=-2, dim2=-1).clamp_min(1.0)
    return covariance + (_JITTER * scale).diag_embed()
