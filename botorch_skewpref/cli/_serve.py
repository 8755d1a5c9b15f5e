"""`skewpref serve`."""

from __future__ import annotations

import json
import os
import runpy
import sys
from collections.abc import Callable
from contextlib import redirect_stdout
from pathlib import Path
from typing import Annotated, Any

import typer

from botorch_skewpref.cli._shared import Json
from botorch_skewpref.cli._study import StudyFile


def serve(
    file: StudyFile,
    host: Annotated[str, typer.Option(help="The address to listen on.")] = "127.0.0.1",
    port: Annotated[
        int, typer.Option(min=0, max=65_535, help="The port; 0 picks a free one.")
    ] = 8000,
    render: Annotated[
        str | None,
        typer.Option(
            metavar="FILE.py:NAME",
            help="A function that turns an option into an image, sound, video, text or HTML.",
        ),
    ] = None,
    media: Annotated[
        str | None,
        typer.Option(
            metavar="LABEL", help="The label of the candidates that holds each one's media file."
        ),
    ] = None,
    options: Annotated[int, typer.Option(min=2, max=8, help="How many options to show.")] = 2,
    questions: Annotated[
        int | None, typer.Option(min=1, help="How many answers to take from each person.")
    ] = None,
    confidence: Annotated[
        bool, typer.Option("--confidence", help="Ask for slightly, clearly or much better.")
    ] = False,
    finish: Annotated[
        str | None,
        typer.Option(
            metavar="URL_OR_CODE",
            help="A URL to open, or a code to show, after the last of --questions.",
        ),
    ] = None,
    as_json: Json = False,
) -> None:
    """Serve a study as a web page, and print the participants' and the organiser's links."""
    from botorch_skewpref import web
    from botorch_skewpref.study import Study

    prepare_process()
    web.serve(
        Study.load(file),
        None if render is None else _load_renderer(render),
        host=host,
        port=port,
        on_start=(lambda links: typer.echo(json.dumps(links))) if as_json else None,
        media=media,
        k=options,
        questions=questions,
        confidence=confidence,
        finish=finish,
    )


def prepare_process() -> None:
    """Make the process-wide settings that suit a server, which a library must leave alone."""
    import matplotlib
    import torch

    matplotlib.use("agg")  # A backend with windows works only in the main thread.
    if "OMP_NUM_THREADS" not in os.environ:
        torch.set_num_threads(1)  # The matrices are small, and HTTP needs a core too.


def _load_renderer(reference: str) -> Callable[..., Any]:
    source, _, name = reference.rpartition(":")
    if not source.endswith(".py"):
        raise ValueError(f"--render must be FILE.py:NAME, such as draw.py:draw, not {reference}.")
    path = Path(source).expanduser().absolute()
    if not path.is_file():
        raise ValueError(f"--render names {source}, but there is no such file.")
    sys.path.insert(0, str(path.parent))  # As for a script, so that it can import its neighbours.
    try:
        # With --json, the first line of the output must be the links.
        with redirect_stdout(sys.stderr):
            names = runpy.run_path(str(path))
    except Exception as error:
        raise ValueError(f"{source} failed to load: {type(error).__name__}: {error}") from error
    if not callable(names.get(name)):
        raise ValueError(f"{source} has no function called {name!r}.")
    return names[name]
