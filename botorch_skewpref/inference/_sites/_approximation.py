"""The form in which every approximation gives its result."""

from __future__ import annotations

from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np
import torch
from linear_operator.utils.errors import NotPSDError
from torch import Tensor

from botorch_skewpref._utils import Array


class Sites(NamedTuple):
    """Pseudo-observations `values = v + N(0, diag(variances))` that stand for the box."""

    values: Array
    variances: Array


@dataclass(frozen=True)
class Approximation:
    """Sites, the mean of `v` that they imply, and the log evidence with its gradient.

    Attributes:
        sites: The pseudo-observations.
        mean: A `t`-dim estimate of the mean of `v`, inside the box.
        log_evidence: An estimate of `log P(lower < v < upper)`.
        d_covariance: Its gradient in the `t x t` covariance of `v`; or, if that was given as a
            root of the latent values' covariance, in that root.
        d_lower: Its gradient in the lower bounds.
        d_upper: Its gradient in the upper bounds.
        d_noise: Its gradient in each noise variance that was given by itself.
        residual_moments: `t x 3` sums that give its gradient in the parameters of confidence.
        converged: Whether the iteration reached its tolerance.
    """

    sites: Sites
    mean: Array
    log_evidence: float
    d_covariance: Array
    d_lower: Array
    d_upper: Array
    d_noise: Array
    converged: bool
    residual_moments: Array = field(default_factory=lambda: np.empty((0, 3)))


def noisy_root(covariance: Array, variances: Array | float) -> Tensor:
    """The lower Cholesky factor of `covariance + diag(variances)`."""
    total = covariance.copy()
    total.flat[:: len(total) + 1] += variances
    # The transpose is the same matrix, in the order that LAPACK reads.
    root, failed = torch.linalg.cholesky_ex(torch.from_numpy(total).T)
    if failed or not np.isfinite(root.numpy().diagonal()).all():
        raise NotPSDError(
            "The covariance of the answers is not positive definite: either the kernel "
            "is not, or the noise is too small beside the kernel's scale."
        )
    return root


def invert(root: Tensor) -> Array:
    """The inverse of `root @ root.T`."""
    return torch.cholesky_inverse(root).T.contiguous().numpy()


def times(matrix: Array, vector: Array) -> Array:
    """A product on torch's threads; waking NumPy's too makes the two pools fight."""
    return torch.mv(torch.from_numpy(matrix), torch.from_numpy(vector)).numpy()
