"""The one predictive formula: the GP given something about `v`."""

from __future__ import annotations

from abc import ABC, abstractmethod

import torch
from torch import Tensor
from torch.nn import Module

from botorch_skewpref._kernels import DenseKernel
from botorch_skewpref._support import checked_points

# The most kernel entries that a prediction of means and variances holds at once.
_CHUNK = 2**22


class Predictor(Module, ABC):
    """An equal mixture of `M` GPs with one covariance. Methods take `prepare`d points.

    Attributes:
        noise: The person's `batch` noise variances.
        jnd: The person's `batch` just-noticeable differences.
        dim: How many inputs there are before the transform, if that is known.
    """

    noise: Tensor
    jnd: Tensor
    dim: int | None

    @abstractmethod
    def prepare(self, X: Tensor) -> Tensor:
        """Check and transform `... x q x d` points, and broadcast them with the batch."""

    @abstractmethod
    def components(self, Z: Tensor) -> tuple[Tensor, Tensor]:
        """The components' `... x q x M` means, and their `... x q x q` covariance."""

    @abstractmethod
    def marginal_components(self, Z: Tensor) -> tuple[Tensor, Tensor]:
        """The components' `... x q x M` means, and their `... x q` variances."""

    @abstractmethod
    def marginals(self, Z: Tensor) -> tuple[Tensor, Tensor]:
        """The mixture's `... x q` means and variances."""

    @abstractmethod
    def moments(self, Z: Tensor) -> tuple[Tensor, Tensor]:
        """The mixture's `... x q` mean and `... x q x q` covariance."""


class Conditional(Predictor):
    """The GP given `M` values of `v`, exact or noisy.

    With `u(x) = k(x, points) Aᵀ L⁻ᵀ`, component `i` has mean `u(x) L⁻¹ values[:, i]` and
    covariance `k(x, x') - u(x) u(x')ᵀ`.

    Args:
        kernel: A frozen kernel.
        transform: A frozen input transform, if any.
        dim: How many inputs there are before the transform, if that is known.
        points: `batch x n x d'` transformed points.
        pairs: `batch x t x 2` columns at which each row of `A` is 1 and -1.
        root: `L`, the `batch x t x t` Cholesky factor of the covariance of `values`.
        values: `batch x t x M`.
        noise: `batch` noise variances.
        jnd: `batch` just-noticeable differences.
    """

    points: Tensor
    pairs: Tensor
    whitener: Tensor
    whitened: Tensor
    centre: Tensor
    spread: Tensor | None

    def __init__(
        self,
        kernel: DenseKernel,
        transform: Module | None,
        dim: int | None,
        points: Tensor,
        pairs: Tensor,
        root: Tensor,
        values: Tensor,
        noise: Tensor,
        jnd: Tensor,
    ) -> None:
        super().__init__()
        self.kernel, self.transform, self.dim = kernel, transform, dim
        identity = torch.eye(root.shape[-1], dtype=root.dtype, device=root.device)
        inverse = torch.linalg.solve_triangular(root, identity, upper=False)
        whitened = inverse @ values
        centre = whitened.mean(-1, keepdim=True)
        spread = None
        if (count := values.shape[-1]) > 1:
            spread = (whitened - centre) @ (whitened - centre).mT / count
        for name, buffer in {
            "points": points,
            "pairs": pairs,
            "whitener": inverse.mT,
            "whitened": whitened,
            "centre": centre,
            "spread": spread,
            "noise": noise,
            "jnd": jnd,
        }.items():
            self.register_buffer(name, buffer)

    def train(self, mode: bool = True) -> Conditional:
        """Stay in eval mode: in training, a transform would relearn from test points."""
        return self

    def prepare(self, X: Tensor) -> Tensor:
        X = checked_points(X, "X", self.dim)
        Z = X.clone() if self.transform is None else self.transform(X.clone())
        if self.noise.ndim:
            Z = Z.expand(*torch.broadcast_shapes(Z.shape[:-2], self.noise.shape), -1, -1)
        return Z

    def differences(self, at_points: Tensor) -> Tensor:
        """Apply `A` to `... x q x n` values at `points`, giving `... x q x t`."""
        if self.pairs.ndim == 2:
            flat, (plus, minus) = at_points.flatten(0, -2), self.pairs.unbind(-1)
            rows = flat.index_select(1, plus) - flat.index_select(1, minus)
            return rows.view(*at_points.shape[:-1], plus.shape[0])
        shape = (*at_points.shape[:-1], self.pairs.shape[-2])
        plus, minus = (
            at_points.gather(-1, i.unsqueeze(-2).expand(shape)) for i in self.pairs.unbind(-1)
        )
        return plus - minus

    def features(self, Z: Tensor) -> Tensor:
        """The `... x q x t` values of `u`."""
        return self.differences(self.kernel.cross(Z, self.points)) @ self.whitener

    def components(self, Z: Tensor) -> tuple[Tensor, Tensor]:
        u = self.features(Z)
        return u @ self.whitened, self.kernel.within(Z) - u @ u.mT

    def marginal_components(self, Z: Tensor) -> tuple[Tensor, Tensor]:
        u = self.features(Z)
        return u @ self.whitened, self.kernel.variance(Z) - u.square().sum(-1)

    def moments(self, Z: Tensor) -> tuple[Tensor, Tensor]:
        u = self.features(Z)
        covariance = self.kernel.within(Z) - self._explained(u) @ u.mT
        return (u @ self.centre).squeeze(-1), covariance

    def marginals(self, Z: Tensor) -> tuple[Tensor, Tensor]:
        size = max(1, _CHUNK // max(1, self.points.shape[:-1].numel()))
        if Z.shape[:-1].numel() <= size * self.noise.numel():
            return self._marginals(Z)
        # Gather every point of one model batch along the `q` dimension.
        batch = self.noise.shape
        stacked = Z.reshape(-1, *batch, *Z.shape[-2:]).movedim(0, -3).flatten(-3, -2)
        parts = zip(*(self._marginals(part) for part in stacked.split(size, -2)), strict=True)
        mean, variance = (
            torch.cat(p, -1).unflatten(-1, (-1, Z.shape[-2])).movedim(-2, 0) for p in parts
        )
        return mean.reshape(Z.shape[:-1]), variance.reshape(Z.shape[:-1])

    def _marginals(self, Z: Tensor) -> tuple[Tensor, Tensor]:
        u = self.features(Z)
        variance = self.kernel.variance(Z) - (self._explained(u) * u).sum(-1)
        return (u @ self.centre).squeeze(-1), variance

    def _explained(self, u: Tensor) -> Tensor:
        """What `v` explains, less the scatter of the components' means."""
        return u if self.spread is None else u - u @ self.spread
