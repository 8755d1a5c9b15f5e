"""Sample paths by Matheron's rule: a path of the prior, corrected to agree with `v`."""

from __future__ import annotations

import warnings
from collections.abc import Callable
from functools import partial
from typing import Any

import torch
from botorch.exceptions import BotorchWarning, UnsupportedError
from botorch.models.model import Model
from botorch.sampling.pathwise import SamplePath, draw_kernel_feature_paths
from botorch.utils.sampling import draw_sobol_samples
from gpytorch.kernels import Kernel
from gpytorch.likelihoods import GaussianLikelihood
from gpytorch.means import ZeroMean
from gpytorch.models import ExactGP
from torch import Tensor

from botorch_skewpref.models._gp_prior import DenseKernel, UncertainMean, WithLoadings, mean_at
from botorch_skewpref.models._posterior._conditional import ConditionalGP
from botorch_skewpref.models._posterior._prediction_strategy import PredictionStrategy

PriorSampler = Callable[..., SamplePath]


class PosteriorPaths(SamplePath):
    """Fixed, differentiable functions from `... x q x d` to `sample_shape x batch x q`."""

    weights: Tensor

    def __init__(self, conditional: ConditionalGP, prior: torch.nn.Module, weights: Tensor) -> None:
        super().__init__()
        self.conditional = conditional
        self.prior = prior
        self.register_buffer("weights", weights)

    def forward(self, X: Tensor) -> Tensor:
        return self.at_prepared(self.conditional.prepare(X))

    def at_prepared(self, Z: Tensor) -> Tensor:
        given = self.conditional
        path = self.prior(Z) + _combine(given.features(Z), self.weights)
        return path if given.mean is None else path + mean_at(given.mean, Z)

    def set_ensemble_as_batch(self, ensemble_as_batch: bool) -> None:
        """Do nothing, as these models are not ensembles."""


class PathPredictionStrategy(PredictionStrategy):
    """One path, as a GP with no variance."""

    def __init__(self, path: PosteriorPaths) -> None:
        super().__init__()
        self.path = path
        given = path.conditional
        self.noise = given.noise
        self.jnd = given.jnd
        self.dim = given.dim

    def prepare(self, X: Tensor) -> Tensor:
        return self.path.conditional.prepare(X)

    def marginals(self, Z: Tensor) -> tuple[Tensor, Tensor]:
        mean = torch.cat([self.path.at_prepared(part) for part in Z.split(4096, -2)], -1)
        return mean, torch.zeros_like(mean)

    def moments(self, Z: Tensor) -> tuple[Tensor, Tensor]:
        mean, variance = self.marginals(Z)
        return mean, variance.diag_embed()

    def components(self, Z: Tensor) -> tuple[Tensor, Tensor]:
        mean, covariance = self.moments(Z)
        return mean.unsqueeze(-1), covariance

    def marginal_components(self, Z: Tensor) -> tuple[Tensor, Tensor]:
        mean, variance = self.marginals(Z)
        return mean.unsqueeze(-1), variance


def draw_paths(
    given: ConditionalGP,
    sample_shape: torch.Size,
    prior_sampler: PriorSampler = draw_kernel_feature_paths,
) -> PosteriorPaths:
    """Draw paths from a conditional GP, cycling through its mixture components."""
    if given.dim is None:
        raise UnsupportedError("Sample paths need `datapoints`, to know the inputs.")
    count = sample_shape.numel()
    batch = given.noise.shape
    if count == 1 and prior_sampler is draw_kernel_feature_paths:
        # One path gains nothing from BoTorch's Sobol weights, which are slow to set up.
        prior_sampler = partial(draw_kernel_feature_paths, weight_generator=torch.randn)
    prior = _draw_prior(given, sample_shape, prior_sampler)
    at_points = prior(given.points) if given.points.shape[-2] else given.points.new_empty(0)
    at_points = at_points.reshape(count, *given.points.shape[:-1]).movedim(0, -2)
    seen = at_points @ given.projection

    # Whitened, the values have unit covariance. What `f` does not explain is their noise.
    explained = given.features(given.points).mT @ given.projection
    variances, axes = torch.linalg.eigh(torch.eye(explained.shape[-1]).to(seen) - explained)
    noise = (torch.randn_like(seen) * variances.clamp_min(0).sqrt().unsqueeze(-2)) @ axes.mT

    turn = torch.arange(count) % given.whitened.shape[-1]
    weights = (given.whitened[..., turn].mT - seen - noise).movedim(-2, 0)
    return PosteriorPaths(given, prior, weights.reshape(*sample_shape, *batch, seen.shape[-1]))


def _combine(features: Tensor, weights: Tensor) -> Tensor:
    return torch.einsum("...qt,...t->...q", features, weights)


class _PriorGP(ExactGP, Model):
    """The minimal model that BoTorch's prior samplers accept."""

    def __init__(self, kernel: Kernel, points: Tensor) -> None:
        super().__init__(points, None, GaussianLikelihood())
        self.mean_module = ZeroMean()
        self.covar_module = kernel

    def posterior(self, *args: Any, **kwargs: Any) -> Any:
        raise UnsupportedError("A prior sampler must not ask for a posterior.")


def _draw_prior(
    given: ConditionalGP, sample_shape: torch.Size, sampler: PriorSampler
) -> torch.nn.Module:
    kernel = given.kernel.as_gpytorch()
    batch = given.noise.shape
    own = kernel.batch_shape
    points = given.points
    if points.shape[-2] == 0:
        points = given.prepare(points.new_full((1, given.dim or 0), 0.5))
    try:
        shape = sample_shape + batch[: len(batch) - len(own)]
        paths = sampler(model=_PriorGP(kernel, points), sample_shape=shape)
    except NotImplementedError:
        return _NystromPaths(given.kernel, points, sample_shape)
    if isinstance(given.kernel, WithLoadings):
        return _LoadedPaths(paths, given.kernel.mean, points, sample_shape)
    return paths


class _LoadedPaths(torch.nn.Module):
    """Prior paths plus a draw of an uncertain mean's coefficients for each."""

    normals: Tensor

    def __init__(
        self, paths: torch.nn.Module, mean: UncertainMean, points: Tensor, sample_shape: torch.Size
    ) -> None:
        super().__init__()
        self.paths = paths
        self.mean = mean
        shape = (*sample_shape, *points.shape[:-2], mean.loadings(points).shape[-1])
        self.register_buffer("normals", torch.randn(shape, dtype=points.dtype).to(points))

    def forward(self, Z: Tensor) -> Tensor:
        return self.paths(Z) + _combine(self.mean.loadings(Z), self.normals)


class _NystromPaths(torch.nn.Module):
    """Prior paths by the Nyström approximation, for a kernel without Fourier features.

    Its anchors are the data, and Sobol points in the box that holds the data and the unit cube.
    """

    anchors: Tensor
    weights: Tensor

    def __init__(self, kernel: DenseKernel, points: Tensor, sample_shape: torch.Size) -> None:
        super().__init__()
        flat = points.flatten(0, -2)
        box = torch.stack([flat.amin(0).clamp_max(0), flat.amax(0).clamp_min(1)])
        cover = draw_sobol_samples(box, 576, 1).squeeze(-2).expand(*points.shape[:-2], -1, -1)
        anchors = torch.cat([points, cover[..., 64:, :]], -2)
        probes = cover[..., :64, :]
        variances, axes = torch.linalg.eigh(kernel.within(anchors))
        usable = variances > 1e-10 * variances[..., -1:]
        whitener = axes * variances.rsqrt().where(usable, 0).unsqueeze(-2)
        normals = torch.randn(sample_shape + variances.shape, dtype=flat.dtype).to(flat)
        self.kernel = kernel
        self.register_buffer("anchors", anchors)
        self.register_buffer("weights", _combine(whitener, normals))

        kept = (kernel.cross(probes, anchors) @ whitener).square().sum()
        if (share := (kept / kernel.variance(probes).sum()).item()) < 0.9:
            warnings.warn(
                f"The kernel has no Fourier features, and its sample paths keep "
                f"only {share:.0%} of the prior variance. Use an RBF or Matérn kernel.",
                BotorchWarning,
                stacklevel=2,
            )

    def forward(self, Z: Tensor) -> Tensor:
        return _combine(self.kernel.cross(Z, self.anchors), self.weights)
