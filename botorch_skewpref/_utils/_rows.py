"""Equal rows of a matrix."""

from __future__ import annotations

import numpy as np
from torch import Tensor

from botorch_skewpref._utils._jit import Indices


def index_rows(X: Tensor) -> tuple[Indices, Indices]:
    """Where each distinct row of `n x d` points first stands, and which of them each row is."""
    values = np.ascontiguousarray(X.numpy(force=True))
    keys = values.view(f"V{values.itemsize * X.shape[1]}").ravel()
    _, first, position = np.unique(keys, return_index=True, return_inverse=True)
    return first, position


def distinct_rows(X: Tensor) -> Tensor:
    """`n x d` points without repeats, in their order."""
    first, _ = index_rows(X)
    return X[np.sort(first)]
