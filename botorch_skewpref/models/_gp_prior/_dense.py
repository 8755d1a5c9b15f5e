"""Dense kernel matrices. Any GPyTorch kernel works; the usual ones take a short cut."""

from __future__ import annotations

import math
from abc import ABC, abstractmethod
from typing import Any

import torch
from gpytorch.kernels import Kernel, MaternKernel, RBFKernel, ScaleKernel
from torch import Tensor
from torch.nn import Module

from botorch_skewpref._utils import frozen_copy
from botorch_skewpref.models._gp_prior._means import UncertainMean, is_uncertain, is_zero
from botorch_skewpref.models._gp_prior._priors import GroupedMaternKernel, log_scale
from botorch_skewpref.models._gp_prior._stationary import unit_kernel


class DenseKernel(Module, ABC):
    """A kernel that returns tensors, without GPyTorch's lazy evaluation."""

    def cross(self, X: Tensor, points: Tensor) -> Tensor:
        """The `... x q x n` kernel of `... x q x d` and `batch x n x d` points."""
        n = points.shape[-2]
        if n == 0 or X.numel() == 0:
            return X[..., :1].expand(*X.shape[:-1], n)
        if points.ndim == 2:
            return self._cross(X.reshape(-1, X.shape[-1]), points).reshape(*X.shape[:-1], n)
        batch = torch.broadcast_shapes(X.shape[:-2], points.shape[:-2])
        return self._cross(X.expand(*batch, -1, -1), points.expand(*batch, -1, -1))

    def within(self, X: Tensor) -> Tensor:
        """The `... x q x q` kernel within each batch of `... x q x d` points."""
        return self._cross(X, X) if X.numel() else self.cross(X, X)

    def paired(self, a: Tensor, b: Tensor) -> Tensor:
        """The `... x q` kernel of corresponding rows of two sets of `... x q x d` points."""
        return self.as_gpytorch()(a, b, diag=True)

    @abstractmethod
    def _cross(self, a: Tensor, b: Tensor) -> Tensor:
        """The kernel of points that have one batch shape."""

    @abstractmethod
    def variance(self, X: Tensor) -> Tensor:
        """The `... x q` variances at `... x q x d` points."""

    @abstractmethod
    def as_gpytorch(self) -> Kernel:
        """The same kernel as GPyTorch's, less any loadings of a mean."""

    @abstractmethod
    def perturb_lengthscales(self, log_sd: float) -> DenseKernel:
        """A copy in which each lengthscale is multiplied by a log-normal factor of its own."""


class _General(DenseKernel):
    def __init__(self, kernel: Kernel) -> None:
        super().__init__()
        self.kernel = kernel

    def _cross(self, a: Tensor, b: Tensor) -> Tensor:
        return self.kernel(a, b).to_dense()

    def variance(self, X: Tensor) -> Tensor:
        return self.kernel(X, diag=True)

    def as_gpytorch(self) -> Kernel:
        return self.kernel

    def perturb_lengthscales(self, log_sd: float) -> DenseKernel:
        kernel = frozen_copy(self.kernel)
        for part in kernel.modules():
            if isinstance(part, Kernel) and part.has_lengthscale:
                logs = part.lengthscale.log()
                part.register_constraint("raw_lengthscale", log_scale())
                part.raw_lengthscale.data = logs + log_sd * torch.randn_like(logs)
        return _General(kernel)


class _Stationary(DenseKernel):
    lengthscale: Tensor
    scale: Tensor

    def __init__(self, nu: float, lengthscale: Tensor, scale: Tensor) -> None:
        super().__init__()
        self.nu = nu
        self.register_buffer("lengthscale", lengthscale)
        self.register_buffer("scale", scale)

    def _cross(self, a: Tensor, b: Tensor) -> Tensor:
        lengthscale = self.lengthscale
        scale = self.scale
        scaled = a / lengthscale
        values = unit_kernel(scaled, scaled if a is b else b / lengthscale, self.nu)
        return scale * values if scale.requires_grad or scale.item() != 1 else values

    def variance(self, X: Tensor) -> Tensor:
        return self.scale.expand(X.shape[:-1])

    def as_gpytorch(self) -> Kernel:
        shape = {"ard_num_dims": self.lengthscale.shape[-1], "lengthscale_constraint": log_scale()}
        if shape["ard_num_dims"] == 1:
            shape["ard_num_dims"] = None
        base = RBFKernel(**shape) if self.nu == math.inf else MaternKernel(self.nu, **shape)
        kernel = ScaleKernel(base, outputscale_constraint=log_scale()).to(self.scale)
        base.lengthscale = self.lengthscale
        kernel.outputscale = self.scale
        return kernel.requires_grad_(False)

    def perturb_lengthscales(self, log_sd: float) -> DenseKernel:
        factors = (log_sd * torch.randn_like(self.lengthscale)).exp()
        return _Stationary(self.nu, self.lengthscale * factors, self.scale)


class WithLoadings(DenseKernel):
    """A kernel plus the uncertainty of a mean's coefficients."""

    def __init__(self, base: DenseKernel, mean: UncertainMean) -> None:
        super().__init__()
        self.base = base
        self.mean = mean

    def _cross(self, a: Tensor, b: Tensor) -> Tensor:
        left = self.mean.loadings(a)
        right = left if a is b else self.mean.loadings(b)
        return self.base._cross(a, b) + left @ right.mT

    def variance(self, X: Tensor) -> Tensor:
        return self.base.variance(X) + self.mean.loadings(X).square().sum(-1)

    def paired(self, a: Tensor, b: Tensor) -> Tensor:
        return self.base.paired(a, b) + (self.mean.loadings(a) * self.mean.loadings(b)).sum(-1)

    def as_gpytorch(self) -> Kernel:
        return self.base.as_gpytorch()

    def perturb_lengthscales(self, log_sd: float) -> DenseKernel:
        return WithLoadings(self.base.perturb_lengthscales(log_sd), self.mean)


def dense_prior(
    kernel: Kernel, mean: Any, dim: int | None, frozen: bool
) -> tuple[DenseKernel, Module | None]:
    """The utility's whole prior covariance, and its prior mean unless that is 0."""
    base = dense(kernel, dim, frozen)
    if is_zero(mean):
        return base, None
    mean = frozen_copy(mean) if frozen else mean
    return WithLoadings(base, mean) if is_uncertain(mean) else base, mean


def dense(kernel: Kernel, dim: int | None, frozen: bool) -> DenseKernel:
    """Wrap a kernel of `dim` inputs: a `frozen` copy, or one that gradients flow through."""
    scaled = type(kernel) is ScaleKernel
    base = kernel.base_kernel if scaled else kernel
    nu = base.nu if isinstance(base, MaternKernel) else math.inf
    if (
        type(base) not in (MaternKernel, GroupedMaternKernel, RBFKernel)
        or nu < 1
        or kernel.active_dims is not None
        or base.active_dims is not None
        or base.ard_num_dims not in (None, dim)
        or base.raw_lengthscale.ndim > 2
        or not base.raw_lengthscale.is_cpu
        or (scaled and kernel.raw_outputscale.ndim > 0)
    ):
        return _General(frozen_copy(kernel) if frozen else kernel)
    lengthscale = base.lengthscale
    scale = kernel.outputscale if scaled else lengthscale.new_ones(())
    if frozen:
        lengthscale = lengthscale.detach().clone()
        scale = scale.detach().clone()
    return _Stationary(nu, lengthscale, scale)
