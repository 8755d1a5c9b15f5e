"""Laplace's approximation for duels: `v = g + N(0, noise I)`, observed below a bound."""

from __future__ import annotations

import math

import numpy as np
import torch
from scipy.special import erfcx, log_ndtr

from botorch_skewpref._utils import Array
from botorch_skewpref.inference._sites import (
    MAX_NEWTON_STEPS,
    MIN_CURVATURE,
    Approximation,
    Sites,
    cholesky_plus_diagonal,
    invert,
    matvec,
)


def laplace(
    covariance: Array,
    noise: float,
    upper: Array,
    start: Sites | None = None,
    tolerance: float = 1e-6,
) -> Approximation:
    """Expand the posterior of the noise-free differences `g` about its mode.

    Args:
        covariance: The `t x t` covariance of `v`, noise included.
        noise: The variance of each coordinate's own noise.
        upper: The `t` upper bounds of `v`.
        start: Sites of the first few coordinates, from a similar problem.
        tolerance: The greatest last Newton step, in units of the noise's sd.
    """
    t = len(covariance)
    sd = math.sqrt(noise)
    prior = covariance - noise * np.eye(t)

    def solve(values: Array, variances: Array) -> tuple[torch.Tensor, Array]:
        root = cholesky_plus_diagonal(prior, variances)
        weights = torch.cholesky_solve(torch.from_numpy(values)[:, None], root)
        return root, weights[:, 0].numpy()

    def log_joint(weights: Array) -> float:
        g = matvec(prior, weights)
        return log_ndtr((upper - g) / sd).sum() - (weights * g).sum() / 2

    weights = np.zeros(t)
    if start is not None:
        values = np.zeros(t)
        variances = np.full(t, noise / MIN_CURVATURE)
        values[: len(start.values)], variances[: len(start.values)] = start
        weights = max(weights, solve(values, variances + noise)[1], key=log_joint)
    converged = False
    for _ in range(MAX_NEWTON_STEPS):
        z = (upper - matvec(prior, weights)) / sd
        hazard = math.sqrt(2 / math.pi) / erfcx(-z / math.sqrt(2))
        curvature = np.clip(hazard * (hazard + z), MIN_CURVATURE, 1)
        values = upper - sd * (z + hazard / curvature)
        variances = noise / curvature
        root, target = solve(values, variances)
        step = target - weights
        height = log_joint(weights)
        if converged:
            break
        # The evidence errs at first order in the mode, so the small step is taken too.
        converged = bool(np.abs(matvec(prior, step)).max() < tolerance * sd)
        while log_joint(weights + step) < height - 1e-9 * (1 + abs(height)):
            step /= 2
        weights = weights + step

    inverse = invert(root)
    # The mode moves with the prior, and the determinant moves with the mode.
    d_mode = (variances * inverse.diagonal() - 1) / (2 * sd)
    d_mode *= np.where(curvature > MIN_CURVATURE, z + 2 * hazard - hazard / curvature, 0)
    d_weights = matvec(inverse, variances * d_mode)
    implicit = np.outer(d_weights, weights)
    d_upper = -weights - d_weights
    d_prior = (np.outer(weights, weights) - inverse + implicit + implicit.T) / 2
    # A change of units, of the prior, the noise and the bounds together, changes nothing.
    d_noise = -((d_prior * prior).sum() + d_upper @ upper / 2) / noise - d_prior.trace()
    log_determinant = np.log(root.numpy().diagonal() / np.sqrt(variances)).sum()
    return Approximation(
        sites=Sites(values, variances - noise),
        mean=upper - sd * (z + hazard),
        log_evidence=height - log_determinant,
        d_prior=d_prior,
        d_lower=np.zeros(t),
        d_upper=d_upper,
        d_noise=np.array([d_noise]),
        converged=converged,
    )
