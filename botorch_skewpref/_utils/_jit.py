"""Compilation with numba."""

from __future__ import annotations

import pickle
from collections.abc import Callable
from contextlib import suppress
from typing import Any, TypeVar, cast

import numba
import numpy as np
from numba.core.caching import FunctionCache
from numpy.typing import NDArray

Array = NDArray[np.float64]
Indices = NDArray[np.int64]
_F = TypeVar("_F", bound=Callable)

# Reordering lets sums vectorise. Full fast-math would assume that nothing is infinite.
_FLAGS = {"reassoc", "contract"}


class _ForgivingCache(FunctionCache):
    """Recompiles when a cache file is empty or damaged, as after a crash or a full disk."""

    def load_overload(self, sig: Any, target_context: Any) -> Any:
        try:
            return super().load_overload(sig, target_context)
        except Exception:  # Unpickling damaged bytes can raise almost anything.
            with suppress(OSError):
                self.flush()
            return None

    def save_overload(self, sig: Any, data: Any) -> None:
        with suppress(OSError, EOFError, pickle.UnpicklingError):
            super().save_overload(sig, data)


def jit(function: _F, reorder: bool = False) -> _F:
    """Compile `function` on first use, and cache it if any folder is writable."""
    options: dict[str, Any] = {"error_model": "numpy", "fastmath": _FLAGS if reorder else False}
    compiled = numba.njit(**options)(function)
    with suppress(RuntimeError):
        compiled._cache = _ForgivingCache(function)
    return cast(_F, compiled)


def jit_reordered(function: _F) -> _F:
    """Like `jit`, for arithmetic whose order does not matter."""
    return jit(function, reorder=True)


def inlined(function: _F) -> _F:
    """For a helper of an inner loop: a call would count references to each array passed."""
    return cast(_F, numba.njit(inline="always", error_model="numpy")(function))
