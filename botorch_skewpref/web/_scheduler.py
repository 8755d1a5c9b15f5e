"""Runs the work that fits models, outside the threads that save answers."""

from __future__ import annotations

import time
from collections.abc import Callable
from typing import TypeVar

import anyio

from botorch_skewpref.study import Query
from botorch_skewpref.study._concurrent import ConcurrentStudy
from botorch_skewpref.study._search_space import Option

# The server is busy if this many people are in the queue, or have joined it in this time.
_BUSY_PEOPLE = 5
_BUSY_SECONDS = 5.0
# A request for a favourite waits for pending questions for at most this long.
_FAVOURITE_PATIENCE_SECONDS = 2.0
_POLL_SECONDS = 0.02

_T = TypeVar("_T")


class Scheduler:
    """Two queues, first come first served: one for questions and favourites, one for reports.

    Waiting requests hold no thread, so a long queue cannot keep an answer from being saved.
    """

    def __init__(self, study: ConcurrentStudy) -> None:
        self._study = study
        self._asking = anyio.CapacityLimiter(1)
        self._favourites = anyio.CapacityLimiter(1)
        self._reporting = anyio.CapacityLimiter(1)
        self._arrivals: dict[str, float] = {}

    async def ask(self, person: str) -> Query | None:
        """A person's open or next query, or `None` if they are done."""
        study = self._study
        query = await anyio.to_thread.run_sync(study.open_query, person)
        if query is not None or (await anyio.to_thread.run_sync(study.progress, person)).done:
            return query
        self._arrivals[person] = time.monotonic()
        async with self._asking:
            return await anyio.to_thread.run_sync(study.ask, person, self._is_busy())

    async def favourite(self, person: str) -> Option | None:
        """A person's recommendation, if they have one."""
        async with self._favourites:
            with anyio.move_on_after(_FAVOURITE_PATIENCE_SECONDS):
                while self._asking.borrowed_tokens:
                    await anyio.sleep(_POLL_SECONDS)
            async with self._asking:
                return await anyio.to_thread.run_sync(
                    self._study.favourite, person, self._is_busy()
                )

    async def report(self, compute: Callable[[], _T]) -> _T:
        """Run something that uses the study's `reporter`."""

        def compute_giving_way() -> _T:
            with self._study.giving_way():
                return compute()

        return await anyio.to_thread.run_sync(compute_giving_way, limiter=self._reporting)

    def _is_busy(self) -> bool:
        since = time.monotonic() - _BUSY_SECONDS
        self._arrivals = {name: at for name, at in self._arrivals.items() if at > since}
        return max(len(self._arrivals), self._asking.statistics().tasks_waiting) >= _BUSY_PEOPLE
