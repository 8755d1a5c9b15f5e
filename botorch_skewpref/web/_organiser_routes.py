"""The routes for the organiser. Those left out of the OpenAPI description serve only the page."""

from __future__ import annotations

import tempfile
from functools import partial
from pathlib import Path
from typing import Any

from fastapi import APIRouter, Response

from botorch_skewpref.study._overview import TOLERANCE
from botorch_skewpref.study._reports._people import favoured_position, median_seconds
from botorch_skewpref.study._search_space import by_person
from botorch_skewpref.study._summary import summary
from botorch_skewpref.web._context import AppContext, Organiser
from botorch_skewpref.web._schemas import Credentials, Reissue

router = APIRouter(prefix="/api", tags=["organiser"])


@router.get("/report")
async def report(context: AppContext, caller: Organiser) -> dict[str, Any]:
    """Get what `skewpref show --json` prints."""
    return await context.scheduler.report(partial(summary, context.study.reporter, None))


@router.get("/answers.csv", response_class=Response)
def answers(context: AppContext, caller: Organiser) -> Response:
    """Get the answers, as `Study.to_csv` writes them."""
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder) / "answers.csv"
        context.study.recorder.to_csv(path)
        return Response(path.read_bytes(), media_type="text/csv")


@router.post("/reissue")
def reissue(context: AppContext, caller: Organiser, body: Reissue) -> Credentials:
    """Give a person a new token. Their old one stops working, and their answers stay."""
    token = context.tokens.reissue(body.person, context.study.names())
    return Credentials(person=body.person, token=token)


@router.get("/status", include_in_schema=False)
def status(context: AppContext, caller: Organiser) -> dict[str, Any]:
    """The counts and other figures that need no model fit, and so are always up to date."""
    study = context.study
    answers = study.answers()
    own = by_person(answers)
    joined = dict.fromkeys(context.tokens.names())
    people = [
        {
            "person": name,
            "answers": len(own.get(name, [])),
            "median_seconds": median_seconds(own.get(name, [])),
            # In a table of answers, the order of the options need not be random.
            "favoured_position": favoured_position(own.get(name, [])) if name in joined else None,
        }
        for name in joined | own
        if name is not None
    ]
    return {
        "study": study.path.stem,
        "answers": len(answers),
        "questions": study.questions,
        "parameters": len(study.space.parameters),
        "people": people,
        "failures": list(context.media.failures),
        "participant_token": context.tokens.participant_token,
    }


@router.get("/overview", include_in_schema=False)
async def overview(context: AppContext, caller: Organiser) -> dict[str, Any]:
    """The results that need a model fit, which may lag behind the answers."""
    results = await context.scheduler.report(context.overview.results)
    recommended = [] if results.recommended is None else [results.recommended]
    views = context.views(caller, [*results.favourites.values(), *recommended])
    return {
        **vars(results),
        "tolerance": TOLERANCE,
        "recommended": views[-1] if recommended else None,
        "favourites": list(zip(results.favourites, views, strict=False)),
        "plots": list(results.plots.items()),
    }
