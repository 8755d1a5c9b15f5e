"""Lets the command line show that a long computation is alive. The library prints nothing."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from typing import Any

_LISTENER: ContextVar[Callable[[], Any] | None] = ContextVar("listener", default=None)


def report_progress() -> None:
    """Tell any listener that one more step of a fit is done."""
    if (listener := _LISTENER.get()) is not None:
        listener()


@contextmanager
def listening_for_progress(listener: Callable[[], Any]) -> Iterator[None]:
    """Call `listener` after each step that this thread takes."""
    token = _LISTENER.set(listener)
    try:
        yield
    finally:
        _LISTENER.reset(token)
