"""Laplace's approximation for duels, in the space of the latent values."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np
import torch
from torch import Tensor

from botorch_skewpref._utils import Array, Indices
from botorch_skewpref.inference._sites import MAX_NEWTON_STEPS, MIN_CURVATURE, Approximation, Sites


def latent_laplace(
    root: Array, pairs: Indices, noise: float, upper: Array, tolerance: float = 1e-6
) -> Approximation:
    """What `laplace` computes, at a cost linear in the duels.

    Args:
        root: An `n x r` root of the latent values' prior covariance.
        pairs: `t x 2` indices: a row of `v` is the first value less the second, plus noise.
        noise: The variance of each row's noise.
        upper: The `t` upper bounds of `v`.
        tolerance: The greatest last Newton step, in units of the noise's sd.
    """
    inputs = [torch.tensor(x, dtype=torch.float64) for x in (root, noise, upper)]
    duels = _Duels(torch.tensor(pairs), *inputs)
    weights = inputs[0].new_zeros(root.shape[1])
    converged = False
    for _ in range(MAX_NEWTON_STEPS):
        step = duels.newton(weights)[0]
        height = duels.log_joint(weights)
        converged = bool((duels.z(weights + step) - duels.z(weights)).abs().max() < tolerance)
        while duels.log_joint(weights + step) < height - 1e-9 * (1 + abs(height)):
            step = step / 2
        weights = weights + step
        if converged:
            break
    with torch.enable_grad():
        for tensor in inputs:
            tensor.requires_grad_()
        # A Newton step from the mode carries the mode's own gradient.
        mode = weights + duels.newton(weights)[0]
        log_evidence = duels.log_joint(mode) - duels.newton(mode)[1].diagonal().log().sum()
        d_root, d_noise, d_upper = (g.numpy() for g in torch.autograd.grad(log_evidence, inputs))
    z = duels.z(mode).detach()
    hazard, curvature = (x.numpy() for x in _probit_derivatives(z))
    sd = math.sqrt(noise)
    return Approximation(
        sites=Sites(upper - sd * (z.numpy() + hazard / curvature), noise / curvature - noise),
        mean=upper - sd * (z.numpy() + hazard),
        log_evidence=log_evidence.item(),
        d_prior=d_root,
        d_lower=np.zeros_like(upper),
        d_upper=d_upper,
        d_noise=d_noise.reshape(1),
        converged=converged,
    )


class _Duels(NamedTuple):
    pairs: Tensor
    root: Tensor
    noise: Tensor
    upper: Tensor

    def z(self, weights: Tensor) -> Tensor:
        plus, minus = (self.root @ weights)[self.pairs].unbind(-1)
        return (self.upper - plus + minus) / self.noise.sqrt()

    def log_joint(self, weights: Tensor) -> Tensor:
        return torch.special.log_ndtr(self.z(weights)).sum() - weights @ weights / 2

    def newton(self, weights: Tensor) -> tuple[Tensor, Tensor]:
        """Newton's step, and the Cholesky factor of the precision that it uses."""
        hazard, curvature = _probit_derivatives(self.z(weights))
        plus, minus = self.pairs.unbind(-1)
        n, r = self.root.shape
        d_f = hazard.new_zeros(n).index_add(0, minus, hazard).index_add(0, plus, -hazard)
        adjacency = hazard.new_zeros(n, n).index_put((plus, minus), curvature, accumulate=True)
        adjacency = adjacency + adjacency.T
        precision = self.root.T @ (adjacency.sum(-1).diag() - adjacency) @ self.root / self.noise
        factor = torch.linalg.cholesky(precision + torch.eye(r))
        gradient = self.root.T @ d_f / self.noise.sqrt() - weights
        return torch.cholesky_solve(gradient.unsqueeze(-1), factor).squeeze(-1), factor


def _probit_derivatives(z: Tensor) -> tuple[Tensor, Tensor]:
    """The derivative of `log Φ(z)`, and minus its second derivative."""
    # Further out the derivative is 0 anyway, and `erfcx` overflows.
    hazard = math.sqrt(2 / math.pi) / torch.special.erfcx(-z.clamp_max(20) / math.sqrt(2))
    return hazard, (hazard * (hazard + z)).clamp(MIN_CURVATURE, 1)
