"""Serves the pages and their scripts, and sets the security headers of every reply."""

from __future__ import annotations

from importlib.resources import files
from pathlib import PurePath

from fastapi import APIRouter, HTTPException, Response
from starlette.datastructures import MutableHeaders
from starlette.types import ASGIApp, Message, Receive, Scope, Send

# Windows may give a script the MIME type text/plain, and a browser then refuses to run it.
_TYPES = {".html": "text/html", ".css": "text/css", ".js": "text/javascript"}
_FILES = {file.name: file for file in (files(__package__) / "static").iterdir()}

_PAGE_POLICY = (
    "default-src 'self'; img-src 'self' blob: data:; media-src blob:; base-uri 'none'; "
    "form-action 'none'; object-src 'none'"
)
# A renderer's HTML may run scripts, but has no origin of its own and can load nothing.
_FRAME_POLICY = (
    "sandbox allow-scripts; default-src 'none'; script-src 'unsafe-inline' 'unsafe-eval'; "
    "style-src 'unsafe-inline'; img-src data: blob:; media-src data: blob:; font-src data:"
)
_DEFAULT_HEADERS = {
    "Cache-Control": "no-store",
    "Content-Security-Policy": "sandbox; default-src 'none'",
    "Referrer-Policy": "no-referrer",
    "X-Content-Type-Options": "nosniff",
}

router = APIRouter(include_in_schema=False)


class SecurityHeaders:
    """Middleware that adds the strictest headers to any reply that lacks its own."""

    def __init__(self, app: ASGIApp) -> None:
        self._app = app

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        async def send_with_headers(message: Message) -> None:
            if message["type"] == "http.response.start":
                headers = MutableHeaders(scope=message)
                for name, value in _DEFAULT_HEADERS.items():
                    headers.setdefault(name, value)
            await send(message)

        await self._app(scope, receive, send_with_headers)


@router.get("/")
def participant_page() -> Response:
    return static_file("participant.html")


@router.get("/organiser")
def organiser_page() -> Response:
    return static_file("organiser.html")


@router.get("/static/{name}")
def static_file(name: str) -> Response:
    media_type = _TYPES.get(PurePath(name).suffix)
    if name not in _FILES or media_type is None:
        raise HTTPException(404, "There is no such file.")
    policy = _FRAME_POLICY if name == "frame.html" else _PAGE_POLICY
    headers = {"Content-Security-Policy": policy}
    return Response(_FILES[name].read_bytes(), headers=headers, media_type=media_type)
