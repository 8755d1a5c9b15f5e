"""The default kernel, and the priors that it and the likelihood start from."""

from __future__ import annotations

import math
from collections.abc import Iterator
from typing import Any

import torch
from gpytorch.constraints import Positive
from gpytorch.kernels import Kernel, MaternKernel, ScaleKernel
from gpytorch.priors import NormalPrior
from torch import Tensor
from torch.nn import Parameter

_SHARED_SD = 0.4
_OWN_SD = 0.5
# The prior median where the noise is 1 and the scale is learnt.
LEARNT_UTILITY_SD = math.exp(1.2)
# Until the inputs are known. Being off 0.5, it is not mistaken for a user's own 0.5.
_PLACEHOLDER_LENGTHSCALE = 0.5 + 1e-12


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
        z = (x - self.loc) / self.scale
        d = x.shape[-1]
        spread = d * (self.shared_scale / self.scale).square()
        constant = spread.log1p() / d + (2 * math.pi * self.scale.square()).log()
        shared = z.mean(-1, keepdim=True).square() * (spread / (1 + spread))
        return (shared - z.square() - constant) / 2

    def rsample(self, sample_shape: torch.Size = torch.Size()) -> Tensor:
        own = super().rsample(sample_shape)
        return own + self.shared_scale * torch.randn_like(own[..., :1])

    def sample(self, sample_shape: torch.Size = torch.Size()) -> Tensor:
        return self.rsample(sample_shape).detach()


def default_kernel(learn_scale: bool = False) -> ScaleKernel:
    """Matérn-5/2 with log-normal priors, which `adapt_kernel` fits to the inputs.

    Args:
        learn_scale: Whether to learn the scale in place of the noise; else it is 1.
    """
    base = MaternKernel(lengthscale_constraint=log_scale())
    kernel = ScaleKernel(base, outputscale_constraint=log_scale()).double()
    base.raw_lengthscale.data.fill_(math.log(_PLACEHOLDER_LENGTHSCALE))
    _set_prior(base, base.raw_lengthscale.detach().clone())
    kernel.raw_outputscale.requires_grad_(False)
    if learn_scale:
        learn_scale_about(kernel, LEARNT_UTILITY_SD**2, 2.0)
    return kernel


class GroupedMaternKernel(MaternKernel):
    """Matérn-5/2 in which the inputs of each group share one lengthscale.

    Args:
        groups: For each of `d` inputs, the number of its group, from 0.
    """

    groups: Tensor

    def __init__(self, groups: Tensor) -> None:
        super().__init__(ard_num_dims=int(groups.max()) + 1, lengthscale_constraint=log_scale())
        self.ard_num_dims = len(groups)
        self.register_buffer("groups", groups)

    @property
    def lengthscale(self) -> Tensor:
        """The `1 x d` lengthscales."""
        return self.raw_lengthscale.exp()[..., self.groups]


def grouped_kernel(groups: Tensor, median: float) -> ScaleKernel:
    """The default kernel and priors, on the unit cube, with a lengthscale for each group."""
    base = GroupedMaternKernel(groups).double()
    base.raw_lengthscale.data.fill_(math.log(median))
    prior = SharedNormalPrior(base.raw_lengthscale.detach().clone(), _OWN_SD, _SHARED_SD)
    base.register_prior("group_prior", prior, _get_lengthscale, _set_lengthscale)
    kernel = ScaleKernel(base, outputscale_constraint=log_scale()).double()
    kernel.raw_outputscale.requires_grad_(False)
    return kernel


def learn_scale_about(kernel: ScaleKernel, median: float, log_sd: float) -> None:
    """Let a kernel learn its variance, under a log-normal prior."""
    kernel.raw_outputscale.requires_grad_(True).data.fill_(math.log(median))
    prior = normal_prior(math.log(median), log_sd)
    kernel.register_prior("outputscale_prior", prior, _get_scale, _set_scale)


def adapt_kernel(kernel: Kernel, medians: Tensor, batch_shape: torch.Size) -> None:
    """Centre the default prior on `d` medians, keeping whatever was set or learnt.

    A lengthscale that is still at the old median moves to the new one. A kernel or a prior
    of the user's own is left alone.
    """
    loc = medians.log().unsqueeze(0)
    for part in _with_default_prior(kernel):
        untouched = _has_initial_lengthscales(part)
        raw = part.raw_lengthscale
        if part.ard_num_dims is None:
            part.ard_num_dims = loc.shape[-1]
            part.batch_shape = batch_shape
            values = raw.detach().to(loc).expand(*batch_shape, *loc.shape).clone()
            part.raw_lengthscale = raw = Parameter(values, raw.requires_grad)
            _set_prior(part, loc.clone())
        if part.ard_num_dims == loc.shape[-1]:
            part.lengthscale_prior.loc.copy_(loc)
            if untouched:
                raw.data.copy_(loc)


def has_default_prior(kernel: Kernel) -> bool:
    """Whether this is, or holds, the default kernel."""
    return any(True for _ in _with_default_prior(kernel))


def has_initial_lengthscales(kernel: Kernel) -> bool:
    """Whether this is the default kernel, with lengthscales neither set nor learnt."""
    return any(map(_has_initial_lengthscales, _with_default_prior(kernel)))


def _with_default_prior(kernel: Kernel) -> Iterator[Any]:
    for part in kernel.modules():
        if isinstance(getattr(part, "lengthscale_prior", None), SharedNormalPrior):
            yield part


def _has_initial_lengthscales(kernel: Any) -> bool:
    return bool((kernel.raw_lengthscale == kernel.lengthscale_prior.loc).all())


def _set_prior(kernel: Kernel, loc: Tensor) -> None:
    prior = SharedNormalPrior(loc, _OWN_SD, _SHARED_SD)
    kernel.register_prior("lengthscale_prior", prior, _get_lengthscale, _set_lengthscale)


def unit_lengthscale(d: int) -> float:
    """The prior median on the unit cube. With few inputs, answers can resolve more detail."""
    return min(0.075 * max(d, 2), 0.28 * math.sqrt(d))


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
