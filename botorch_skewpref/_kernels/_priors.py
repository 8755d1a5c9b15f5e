"""The default kernel, and the priors that it and the likelihood start from."""

from __future__ import annotations

import math

import torch
from gpytorch.constraints import Positive
from gpytorch.kernels import Kernel, MaternKernel, ScaleKernel
from gpytorch.priors import NormalPrior
from torch import Tensor

_SHARED_SD, _OWN_SD = 0.4, 0.5


def log_scale() -> Positive:
    """A constraint under which the raw parameter is the logarithm."""
    return Positive(transform=torch.exp, inv_transform=torch.log)


class SharedNormalPrior(NormalPrior):
    """Normal values with sd `scale` about `loc` plus a normal shift that they share.

    Its log density is spread over the last dimension, to be summed like any prior's.
    """

    def __init__(self, loc: Tensor, scale: float, shared_scale: float) -> None:
        super().__init__(loc, torch.full_like(loc, scale), validate_args=False)
        self.register_buffer("shared_scale", loc.new_tensor(shared_scale))

    def log_prob(self, x: Tensor) -> Tensor:
        z, d = (x - self.loc) / self.scale, x.shape[-1]
        spread = d * (self.shared_scale / self.scale).square()
        constant = spread.log1p() / d + (2 * math.pi * self.scale.square()).log()
        shared = z.mean(-1, keepdim=True).square() * (spread / (1 + spread))
        return (shared - z.square() - constant) / 2

    def rsample(self, sample_shape: torch.Size = torch.Size()) -> Tensor:
        own = super().rsample(sample_shape)
        return own + self.shared_scale * torch.randn_like(own[..., :1])

    def sample(self, sample_shape: torch.Size = torch.Size()) -> Tensor:
        return self.rsample(sample_shape).detach()


def default_kernel(
    median: Tensor | None, batch_shape: torch.Size = torch.Size(), learn_scale: bool = False
) -> ScaleKernel:
    """Matérn-5/2 with log-normal priors.

    Args:
        median: The `d` lengthscales' prior medians; `None` while `d` is unknown.
        batch_shape: The model's batch shape.
        learn_scale: Whether to learn the scale in place of the noise; else it is 1.
    """
    base = MaternKernel(
        ard_num_dims=None if median is None else len(median),
        batch_shape=batch_shape,
        lengthscale_constraint=log_scale(),
    )
    kernel = ScaleKernel(base, outputscale_constraint=log_scale()).double()
    loc = (torch.tensor([0.5]) if median is None else median).double().log()
    base.raw_lengthscale.data.copy_(loc)
    prior = SharedNormalPrior(loc.unsqueeze(0), _OWN_SD, _SHARED_SD)
    base.register_prior("lengthscale_prior", prior, _get_lengthscale, _set_lengthscale)
    kernel.raw_outputscale.requires_grad_(learn_scale)
    if learn_scale:
        kernel.raw_outputscale.data.fill_(log_median := 2.4)
        prior = normal_prior(log_median, 2.0)
        kernel.register_prior("outputscale_prior", prior, _get_scale, _set_scale)
    return kernel


def unit_lengthscale(d: int) -> float:
    """The prior median on the unit cube. With few inputs, answers can resolve more detail."""
    return min(0.1 * max(d, 2), 0.28 * math.sqrt(d))


def median_lengthscales(points: Tensor, normalised: bool) -> Tensor:
    """The `d` prior medians for `... x d` points, in units of their range if need be."""
    flat = points.detach().flatten(0, -2)
    width = flat.new_ones(flat.shape[-1])
    if not normalised and len(flat) and (flat.min() < 0 or flat.max() > 1):
        extent = flat.amax(0) - flat.amin(0)
        width = torch.where(extent > 1e-9 * flat.abs().amax(0), extent, width)
    return unit_lengthscale(len(width)) * width


def normal_prior(loc: float, scale: float) -> NormalPrior:
    """A normal prior in double precision."""
    return NormalPrior(*torch.tensor([loc, scale], dtype=torch.float64).clone().unbind())


# Closures are named functions so that models can be pickled.
def _get_lengthscale(kernel: Kernel) -> Tensor:
    return kernel.raw_lengthscale


def _set_lengthscale(kernel: Kernel, value: Tensor) -> None:
    kernel.initialize(raw_lengthscale=value)


def _get_scale(kernel: Kernel) -> Tensor:
    return kernel.raw_outputscale


def _set_scale(kernel: Kernel, value: Tensor) -> None:
    kernel.initialize(raw_outputscale=value)
