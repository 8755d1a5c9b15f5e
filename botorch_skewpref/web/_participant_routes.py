"""The routes for participants. FastAPI runs each plain function in a thread."""

from __future__ import annotations

from pathlib import Path

import anyio
from fastapi import APIRouter, Response
from fastapi.responses import FileResponse

from botorch_skewpref.study import Query
from botorch_skewpref.study._concurrent import ConflictError
from botorch_skewpref.web._context import AppContext, Context, Participants, Person, Viewer
from botorch_skewpref.web._schemas import (
    Ask,
    Credentials,
    Done,
    Favourite,
    Join,
    Progress,
    Question,
    Tell,
    Undo,
)
from botorch_skewpref.web._tokens import Caller

router = APIRouter(prefix="/api", tags=["participants"])


@router.post("/join", dependencies=[Participants])
def join(context: AppContext, body: Join | None = None) -> Credentials:
    """Join with the participants' token, and get a token of your own."""
    body = body or Join.model_validate({})
    person, token = context.tokens.join(body.person, body.idempotency_key, context.study.names())
    return Credentials(person=person, token=token)


@router.post("/ask")
async def ask(context: AppContext, caller: Person, body: Ask | None = None) -> Question | Done:
    """Get your open or next query, or learn that you are done."""
    while True:
        query = await context.scheduler.ask(caller.name)
        progress = await anyio.to_thread.run_sync(_progress, context, caller)
        if progress.done:
            return Done(**progress.model_dump(), finish=context.finish)
        if query is not None:  # Else an undo has come in between.
            return _question(context, caller, query, progress)


@router.post("/tell")
def tell(context: AppContext, caller: Person, body: Tell) -> Progress:
    """Answer or skip a query. On success it is on the disk, and a repeat counts once."""
    context.study.respond(caller.name, body.query, body.keywords())
    return _progress(context, caller)


@router.post("/undo")
def undo(context: AppContext, caller: Person, body: Undo | None = None) -> Question:
    """Reopen your last query, unless you have been given the completion code."""
    if context.finish is not None and context.study.progress(caller.name).done:
        raise ConflictError("The completion code has been given, so the answers are final.")
    query = context.study.undo(caller.name, None if body is None else body.query)
    return _question(context, caller, query, _progress(context, caller))


@router.get("/favourite")
async def favourite(context: AppContext, caller: Person) -> Favourite:
    """Get the option that you are expected to like best."""
    option = await context.scheduler.favourite(caller.name)
    view = None if option is None else context.views(caller, [option])[0]
    return Favourite(option=option, view=view)


@router.get("/media/{key}", response_class=Response)
async def media(context: AppContext, caller: Viewer, key: str) -> Response:
    """Get the image, sound, video, text or HTML of an option that you were last sent."""
    found = await context.media.fetch(caller, key)
    if isinstance(found.content, Path):
        return FileResponse(found.content, media_type=found.type)
    return Response(found.content, media_type=found.type)


def _progress(context: Context, caller: Caller) -> Progress:
    progress = context.study.progress(caller.name)
    return Progress(person=caller.name, questions=context.study.questions, **progress._asdict())


def _question(context: Context, caller: Caller, query: Query, progress: Progress) -> Question:
    return Question(
        **progress.model_dump(),
        query=query.id,
        options=query.options,
        views=context.views(caller, query.options),
        confidence=context.confidence,
        duels_only=context.study.takes_only_duels,
    )
