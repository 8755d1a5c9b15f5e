"""`create_app`: checks the organiser's settings, and builds the ASGI app."""

from __future__ import annotations

from collections.abc import Callable
from functools import partial
from typing import Any

from botorch.exceptions import InputDataError
from fastapi import FastAPI
from fastapi.middleware.cors import CORSMiddleware

from botorch_skewpref import __version__
from botorch_skewpref._utils import check_count
from botorch_skewpref.study import Study
from botorch_skewpref.study._concurrent import ConcurrentStudy
from botorch_skewpref.study._overview import Overview
from botorch_skewpref.study._search_space import Option
from botorch_skewpref.web import _organiser_routes, _pages, _participant_routes
from botorch_skewpref.web._context import Context
from botorch_skewpref.web._errors import add_error_handlers
from botorch_skewpref.web._limits import MAX_OPTIONS, BodyLimit, RateLimit
from botorch_skewpref.web._media import CatalogueFiles, Media, rendered
from botorch_skewpref.web._media_store import MediaStore
from botorch_skewpref.web._scheduler import Scheduler
from botorch_skewpref.web._schemas import Refusal
from botorch_skewpref.web._tokens import Tokens


def create_app(
    study: Study,
    render: Callable[[Option], Any] | None = None,
    *,
    media: str | None = None,
    k: int = 2,
    questions: int | None = None,
    confidence: bool = False,
    finish: str | None = None,
) -> FastAPI:
    """Build the ASGI app of a study, to run in one process or to mount in an app of your own.

    The tokens are made at the first call, and kept in a file beside the study's, whose name ends
    in `.tokens`.

    Args:
        study: A study that is kept in a file.
        render: Shows one option. It returns an image, a figure, a sound, a video, text or HTML,
            or the `Path` of one. By default the options' values are shown in a table.
        media: Instead of `render`, the label of the study's candidates that names each one's file.
        k: How many options to show at once, from 2 to 8.
        questions: How many answers to take from each person. By default there is no limit.
        confidence: Whether to ask "slightly", "clearly" or "much" better, as 1, 2 and 3.
        finish: A completion code to give after the last answer, or an HTTP or HTTPS URL to
            redirect to. It needs `questions`.

    Returns:
        The app. Its `state` has the `participant_token` and the `organiser_token`, for the links
        `/#token=PARTICIPANT_TOKEN` and `/organiser#token=ORGANISER_TOKEN`.

    Raises:
        StudyError: If the study has no file, or its file of tokens is unusable or another study's.
        InputDataError: If `study` is not a `Study`, `k` is above 8, both `render` and `media` are
            given, `render` is not callable, `media` is not a label whose files a browser can show,
            or `finish` is empty or lacks `questions`.
        ValueError: If `k` is not an integer of at least 2, or `questions` one of at least 1.

    Example:
        >>> study.save("tea.db")
        >>> app = create_app(study, questions=20)
        >>> link = f"https://example.org/#token={app.state.participant_token}"
    """
    _check_settings(study, k, questions, finish)
    shared = ConcurrentStudy(study, k, questions)
    source = _media_source(shared, render, media)
    tokens = Tokens(shared.path, shared.id)

    # FastAPI's pages of documentation would load their scripts from elsewhere.
    app = FastAPI(
        title="skewpref",
        version=__version__,
        docs_url=None,
        redoc_url=None,
        responses={"4XX": {"model": Refusal}},
        generate_unique_id_function=lambda route: route.name,
    )
    app.state.participant_token = tokens.participant_token
    app.state.organiser_token = tokens.organiser_token
    app.state.context = Context(
        study=shared,
        scheduler=Scheduler(shared),
        overview=Overview(shared.reporter),
        tokens=tokens,
        media=MediaStore(source),
        rate_limit=RateLimit(),
        confidence=bool(confidence),
        finish=finish,
    )
    app.include_router(_participant_routes.router)
    app.include_router(_organiser_routes.router)
    app.include_router(_pages.router)
    add_error_handlers(app)
    app.add_middleware(BodyLimit)
    app.add_middleware(_pages.SecurityHeaders)
    # There are no cookies, so another site's page can do only what its own token allows.
    app.add_middleware(
        CORSMiddleware,
        allow_origins=["*"],
        allow_methods=["GET", "POST"],
        allow_headers=["Authorization"],
    )
    return app


def _check_settings(study: Study, k: int, questions: int | None, finish: str | None) -> None:
    if not isinstance(study, Study):
        raise InputDataError(f"`study` must be a Study, not {study!r}. See `Study.load`.")
    check_count("k", k, least=2)
    if k > MAX_OPTIONS:
        raise InputDataError(f"A page shows at most {MAX_OPTIONS} options, not {k}.")
    if questions is not None:
        check_count("questions", questions, least=1)
    if finish is not None and not (isinstance(finish, str) and finish.strip()):
        raise InputDataError(f"`finish` must be a code or a URL, as a string, not {finish!r}.")
    if finish is not None and questions is None:
        raise InputDataError("`finish` comes after the last question, so it needs `questions`.")


def _media_source(
    study: ConcurrentStudy, render: Callable[[Option], Any] | None, label: str | None
) -> Callable[[Option], Media] | None:
    if render is not None and label is not None:
        raise InputDataError("Give `render` or `media`, not both.")
    if label is not None:
        return CatalogueFiles(study.space, label, study.path.parent)
    if render is not None and not callable(render):
        raise InputDataError(f"`render` must be a function of one option, not {render!r}.")
    return None if render is None else partial(rendered, render)
