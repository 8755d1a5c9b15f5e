"""Serves each caller the media of the options that they were last sent, and no others."""

from __future__ import annotations

import hashlib
import json
import logging
from collections import deque
from collections.abc import Callable, Sequence
from functools import lru_cache
from pathlib import Path

import anyio
from fastapi import HTTPException

from botorch_skewpref.study._search_space import Option, describe
from botorch_skewpref.web import _limits
from botorch_skewpref.web._media import Media
from botorch_skewpref.web._tokens import Caller

_CACHED_OPTIONS = 64
_FAILURES_KEPT = 5

_logger = logging.getLogger("botorch_skewpref.web")


class MediaStore:
    """Renders options on demand, one at a time, as a renderer need not be thread-safe.

    Args:
        source: Returns an option's media. Without it, options are shown as their values.

    Attributes:
        failures: The latest rendering errors, for the organiser to read.
    """

    def __init__(self, source: Callable[[Option], Media] | None) -> None:
        self._source = source
        self._granted: dict[Caller, dict[str, str]] = {}
        self._limiter = anyio.CapacityLimiter(1)
        self._cached = lru_cache(_CACHED_OPTIONS)(self._render)
        self.failures: deque[str] = deque(maxlen=_FAILURES_KEPT)

    def grant(self, caller: Caller, options: Sequence[Option]) -> list[str | None]:
        """Let a caller fetch these options in place of any others, and return their URLs."""
        if self._source is None:
            return [None] * len(options)
        texts = [json.dumps(option) for option in options]
        keys = [hashlib.sha256(text.encode()).hexdigest()[:32] for text in texts]
        self._granted[caller] = dict(zip(keys, texts, strict=True))
        return [f"api/media/{key}" for key in keys]

    async def fetch(self, caller: Caller, key: str) -> Media:
        """The media of a granted option."""
        text = self._granted.get(caller, {}).get(key)
        if text is None:
            raise HTTPException(404, "This is not among the options that you were last sent.")
        try:
            async with self._limiter:
                with anyio.move_on_after(_limits.MAX_RENDER_SECONDS):
                    return await anyio.to_thread.run_sync(self._load, text, abandon_on_cancel=True)
            raise TimeoutError(f"`render` took more than {_limits.MAX_RENDER_SECONDS:g} seconds.")
        except Exception as error:
            option = describe(json.loads(text))
            _logger.error("The option %s could not be shown.", option, exc_info=error)
            self.failures.append(f"{option}: {type(error).__name__}: {error}")
            # The cause may name private paths, so only the organiser gets it.
            raise HTTPException(500, "This option could not be shown.") from error

    def _load(self, text: str) -> Media:
        media = self._cached(text)
        if isinstance(media.content, Path):
            media.content.open("rb").close()  # It may have gone since the start.
        return media

    def _render(self, text: str) -> Media:
        assert self._source is not None
        try:
            return self._source(json.loads(text))
        except SystemExit as error:  # It would stop the server.
            raise RuntimeError(f"`render` tried to exit, with {error.code!r}.") from error
