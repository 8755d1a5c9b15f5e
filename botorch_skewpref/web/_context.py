"""The state that the routes of one app share, and the authentication of callers."""

from __future__ import annotations

from collections.abc import Awaitable, Callable, Sequence
from dataclasses import dataclass
from typing import Annotated

import anyio
from fastapi import Depends, HTTPException, Request
from fastapi.security import HTTPAuthorizationCredentials, HTTPBearer

from botorch_skewpref.study._concurrent import ConcurrentStudy
from botorch_skewpref.study._overview import Overview
from botorch_skewpref.study._search_space import Option, show
from botorch_skewpref.web._limits import RateLimit
from botorch_skewpref.web._media_store import MediaStore
from botorch_skewpref.web._scheduler import Scheduler
from botorch_skewpref.web._schemas import View
from botorch_skewpref.web._tokens import Caller, Role, Tokens

_TOKEN_NAMES = {
    "participants": "the participants' token",
    "person": "a person's own token, from /api/join",
    "organiser": "the organiser's token",
}


@dataclass(frozen=True)
class Context:
    """The parts of an app, and the organiser's settings for the page."""

    study: ConcurrentStudy
    scheduler: Scheduler
    overview: Overview
    tokens: Tokens
    media: MediaStore
    rate_limit: RateLimit
    confidence: bool
    finish: str | None

    def views(self, caller: Caller, options: Sequence[Option]) -> list[View]:
        """Build the `View` of each option, and allow the caller to fetch its media."""
        urls = self.media.grant(caller, options)
        return [
            View(text={name: show(value) for name, value in option.items()}, media=url)
            for option, url in zip(options, urls, strict=True)
        ]


async def _context(request: Request) -> Context:
    return request.app.state.context


AppContext = Annotated[Context, Depends(_context)]
_Bearer = Annotated[HTTPAuthorizationCredentials | None, Depends(HTTPBearer(auto_error=False))]


def _having_role(*roles: Role) -> Callable[..., Awaitable[Caller]]:
    async def authenticate(context: AppContext, bearer: _Bearer) -> Caller:
        challenge = {"WWW-Authenticate": "Bearer"}
        if bearer is None:
            raise HTTPException(401, "Send the header `Authorization: Bearer TOKEN`.", challenge)
        caller = await anyio.to_thread.run_sync(context.tokens.caller, bearer.credentials)
        if caller is None:
            reason = "This link is not valid: it is incomplete, or a newer one has replaced it."
            raise HTTPException(401, reason, challenge)
        context.rate_limit.count(caller)
        if caller.role not in roles:
            raise HTTPException(403, f"This needs {_TOKEN_NAMES[roles[0]]}.")
        return caller

    return authenticate


Participants = Depends(_having_role("participants"))
Person = Annotated[Caller, Depends(_having_role("person"))]
Organiser = Annotated[Caller, Depends(_having_role("organiser"))]
Viewer = Annotated[Caller, Depends(_having_role("person", "organiser"))]
