"""Limits on the size and rate of requests. `docs/web.md` states these limits."""

from __future__ import annotations

import math
import time
from collections import Counter
from collections.abc import Callable, Hashable

from fastapi import HTTPException
from starlette.types import ASGIApp, Message, Receive, Scope, Send

MAX_BODY_BYTES = 16_384
MAX_NAME_LENGTH = 100
MAX_OPTIONS = 8
MAX_RENDER_SECONDS = 60.0
# For each token, in each window.
MAX_REQUESTS = 1_000
WINDOW_SECONDS = 10.0


class BodyLimit:
    """Middleware that refuses a long body, whether or not it declares its length.

    Starlette's own check replies in plain text, and does not name the limit.
    """

    def __init__(self, app: ASGIApp) -> None:
        self._app = app

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        size = 0

        async def receive_within_limit() -> Message:
            nonlocal size
            message = await receive()
            size += len(message.get("body", b""))
            if size > MAX_BODY_BYTES:
                raise HTTPException(413, f"A request may have at most {MAX_BODY_BYTES:,} bytes.")
            return message

        await self._app(scope, receive_within_limit, send)


class RateLimit:
    """Counts each caller's requests in fixed windows. Use it from one thread."""

    def __init__(self, clock: Callable[[], float] = time.monotonic) -> None:
        self._clock = clock
        self._window_end = -math.inf
        self._counts: Counter[Hashable] = Counter()

    def count(self, caller: Hashable) -> None:
        """Count a request, and refuse it if it is past the limit."""
        now = self._clock()
        if now >= self._window_end:
            self._window_end = now + WINDOW_SECONDS
            self._counts.clear()
        self._counts[caller] += 1
        if self._counts[caller] > MAX_REQUESTS:
            raise HTTPException(
                429,
                f"A link may make at most {MAX_REQUESTS:,} requests in {WINDOW_SECONDS:g} seconds.",
                {"Retry-After": str(math.ceil(self._window_end - now))},
            )
