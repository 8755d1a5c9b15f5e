"""Compilation with numba."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any, TypeVar, cast

import numba
import numpy as np
from numpy.typing import NDArray

Array = NDArray[np.float64]
Indices = NDArray[np.int64]
_F = TypeVar("_F", bound=Callable)

# Reordering lets sums vectorise. Full fast-math would assume that nothing is infinite.
_FLAGS = {"reassoc", "contract"}


def jit(function: _F, reorder: bool = False) -> _F:
    """Compile `function` on first use, and cache it if any folder is writable."""
    options: dict[str, Any] = {"error_model": "numpy", "fastmath": _FLAGS if reorder else False}
    try:
        return cast(_F, numba.njit(cache=True, **options)(function))
    except RuntimeError:
        return cast(_F, numba.njit(**options)(function))


def jit_reordered(function: _F) -> _F:
    """Like `jit`, for arithmetic whose order does not matter."""
    return jit(function, reorder=True)
