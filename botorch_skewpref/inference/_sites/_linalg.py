"""Dense linear algebra on NumPy arrays, done by torch."""

from __future__ import annotations

import numpy as np
import torch
from linear_operator.utils.errors import NotPSDError
from torch import Tensor

from botorch_skewpref._utils import Array


def cholesky_plus_diagonal(covariance: Array, variances: Array | float) -> Tensor:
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


def matvec(matrix: Array, vector: Array) -> Array:
    """A product on torch's threads; waking NumPy's too makes the two pools fight."""
    return torch.mv(torch.from_numpy(matrix), torch.from_numpy(vector)).numpy()
