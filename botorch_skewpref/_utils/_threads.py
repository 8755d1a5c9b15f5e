"""Runs small work on one thread, without changing the user's settings.

Waking torch's other threads costs more than they save on small matrices, and far more if another
program holds their cores. `torch.set_num_threads` would change the default of the whole process.
OpenMP's own count belongs to the calling thread alone, and torch and MKL both follow it.
"""

from __future__ import annotations

import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import cache, wraps
from typing import Any, TypeVar, cast

import torch
from threadpoolctl import LibController, ThreadpoolController

_F = TypeVar("_F", bound=Callable)
# Several threads pay from about this many multiplications, as in factorising 630 rows.
_MIN_PARALLEL_WORK = 2.5e8
# Within a block, `counts` holds what each OpenMP runtime was set to outside all blocks.
_users = threading.local()


@contextmanager
def threads_for(work: float) -> Iterator[None]:
    """Use one thread in this block, or as many as the user allows if there is enough `work`.

    Args:
        work: About how many multiplications the block's largest matrix operations take.
    """
    torch.get_num_threads()  # torch sets a thread's count on first use, which would undo ours.
    before = [runtime.get_num_threads() for runtime in _openmp_runtimes()]
    outer_counts = getattr(_users, "counts", None)
    _users.counts = outer_counts or before
    try:
        _set_counts(_users.counts if work >= _MIN_PARALLEL_WORK else [1] * len(before))
        yield
    finally:
        _set_counts(before)
        _users.counts = outer_counts


@contextmanager
def one_thread() -> Iterator[None]:
    """A block of small work. A `threads_for` block within it can still use more threads."""
    with threads_for(0):
        yield


def threaded_by(work: Callable[..., float]) -> Callable[[_F], _F]:
    """Decorate a function to run within `threads_for` the `work` of its arguments."""

    def decorate(function: _F) -> _F:
        @wraps(function)
        def threaded(*args: Any, **kwargs: Any) -> Any:
            with threads_for(work(*args, **kwargs)):
                return function(*args, **kwargs)

        return cast(_F, threaded)

    return decorate


def _set_counts(counts: list[int]) -> None:
    for runtime, count in zip(_openmp_runtimes(), counts, strict=True):
        runtime.set_num_threads(count)


@cache
def _openmp_runtimes() -> list[LibController]:
    """Microsoft's is left out, as its count is that of the whole process."""
    runtimes = ThreadpoolController().select(user_api="openmp").lib_controllers
    return [runtime for runtime in runtimes if runtime.prefix != "vcomp"]
