"""Prior sample paths that are fast to optimise: random Fourier features in float32."""

from __future__ import annotations

from typing import Any

import torch
from botorch.sampling.pathwise import SamplePath, draw_kernel_feature_paths
from gpytorch.kernels import MaternKernel, ScaleKernel
from torch import Tensor

# As many frequencies as BoTorch's paths have.
_FREQUENCIES = 512
# Cosines are computed in chunks of this many, which fit in the CPU's cache.
_CHUNK = 2**17


def draw_quick_paths(model: Any, sample_shape: torch.Size) -> SamplePath:
    """A prior sampler for `N` paths of a Matérn kernel. Anything else gets BoTorch's."""
    kernel = model.covar_module
    is_matern = isinstance(kernel, ScaleKernel) and isinstance(kernel.base_kernel, MaternKernel)
    if not is_matern or kernel.active_dims is not None or len(sample_shape) != 1:
        return draw_kernel_feature_paths(model, sample_shape)
    return _FourierPaths(kernel, model.train_inputs[0].shape[-1], sample_shape[0])


class _FourierPaths(SamplePath):
    """Random Fourier features, from `q x d` or `N x q x d` points to `N x q` values."""

    def __init__(self, kernel: ScaleKernel, dim: int, count: int) -> None:
        super().__init__()
        base = kernel.base_kernel
        # A Matérn kernel's spectral density is Student's t.
        chi_squared = torch.randn(round(2 * base.nu), _FREQUENCIES).square().mean(0)
        spectrum = torch.randn(dim, _FREQUENCIES) * chi_squared.rsqrt()
        self.frequencies = (spectrum / base.lengthscale.detach().T).float()
        sd = (kernel.outputscale.item() / _FREQUENCIES) ** 0.5
        self.weights = sd * torch.randn(2, count, _FREQUENCIES, dtype=torch.float32)
        self.amplitudes = torch.hypot(*self.weights).unsqueeze(-2)
        self.phases = torch.atan2(self.weights[1], self.weights[0]).unsqueeze(-2)

    def forward(self, Z: Tensor) -> Tensor:
        if Z.ndim == 2:
            angles = (Z.float() @ self.frequencies).T
            return (self.weights[0] @ angles.cos() + self.weights[1] @ angles.sin()).to(Z)
        return _SumOfCosines.apply(Z, self.frequencies, self.amplitudes, self.phases)

    def set_ensemble_as_batch(self, ensemble_as_batch: bool) -> None:
        """Do nothing, as these models are not ensembles."""


class _SumOfCosines(torch.autograd.Function):
    """Evaluates each path at its own points, with the gradient in closed form."""

    @staticmethod
    def forward(
        ctx: Any, Z: Tensor, frequencies: Tensor, amplitudes: Tensor, phases: Tensor
    ) -> Tensor:
        size = max(1, _CHUNK // (Z.shape[-2] * _FREQUENCIES))
        parts = (whole.split(size) for whole in (Z.float(), amplitudes, phases))
        values = []
        slopes = []
        for points, amplitude, phase in zip(*parts, strict=True):
            angles = (points @ frequencies).sub_(phase)
            values.append(angles.cos().mul_(amplitude).sum(-1))
            if ctx.needs_input_grad[0]:
                slopes.append(angles.sin_().mul_(amplitude) @ frequencies.T)
        ctx.slopes = -torch.cat(slopes).to(Z) if slopes else None
        return torch.cat(values).to(Z)

    @staticmethod
    @torch.autograd.function.once_differentiable
    def backward(ctx: Any, grad: Tensor) -> tuple[Tensor | None, ...]:
        return grad.unsqueeze(-1) * ctx.slopes, None, None, None
