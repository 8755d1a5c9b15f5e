"""`serve`: runs a study's app on uvicorn."""

from __future__ import annotations

import ipaddress
import socket
import sys
import warnings
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor, wait
from contextlib import suppress
from typing import Any

import uvicorn
from botorch.exceptions import InputDataError
from fastapi import FastAPI

from botorch_skewpref._utils import check_count
from botorch_skewpref.study import Study
from botorch_skewpref.study._concurrent import warm_up
from botorch_skewpref.study._search_space import Option
from botorch_skewpref.web._app import create_app
from botorch_skewpref.web._tokens import Tokens

_MAX_PORT = 65_535
# Longer than most people think, so that an answer seldom needs a new connection.
_KEEP_ALIVE_SECONDS = 75
_SHUTDOWN_SECONDS = 5


def serve(
    study: Study,
    render: Callable[[Option], Any] | None = None,
    *,
    host: str = "127.0.0.1",
    port: int = 8000,
    on_start: Callable[[dict[str, str]], None] | None = None,
    **settings: Any,
) -> None:
    """Serve a study until Ctrl-C, or until a notebook's cell is interrupted.

    Args:
        study: A study that is kept in a file.
        render: Shows one option. It returns an image, a figure, a sound, a video, text or HTML, or
            the `Path` of one. By default the options' values are shown in a table.
        host: The address to listen on. By default only this machine can connect.
        port: The port to listen on. With 0, it is the study's last port if that is free, and
            otherwise any free one.
        on_start: Called once the server listens, with a dict of `participant_url`, `organiser_url`,
            `participant_token` and `organiser_token`. By default the two links are printed.
        **settings: Further arguments of `create_app`, which describes them: `media`, `k` (options
            per question), `questions` (answers per person), `confidence` and `finish`.

    Raises:
        OSError: If the server cannot listen on `host` and `port`.
        StudyError: If the study has no file, or its file of tokens is unusable or another study's.
        InputDataError: If `port` is above 65535, or `create_app` refuses a setting.
        ValueError: If `port`, `k` or `questions` is too small, or not an integer.

    Warns:
        UserWarning: If `host` is reachable from the network, as traffic is not encrypted.

    Example:
        >>> study.save("tea.db")
        >>> serve(study, questions=20)  # doctest: +SKIP
    """
    check_count("port", port, least=0)
    if port > _MAX_PORT:
        raise InputDataError(f"`port` must be at most {_MAX_PORT}, not {port}.")
    app = create_app(study, render, **settings)
    tokens: Tokens = app.state.context.tokens
    with _listen(host, port, tokens.last_port()) as listener:
        address, port = listener.getsockname()[:2]
        tokens.save_port(port)
        if not ipaddress.ip_address(address).is_loopback:
            warnings.warn(
                "Links and answers will cross the network unencrypted. Unless you trust it, put "
                "the server behind HTTPS, as docs/web.md describes.",
                stacklevel=2,
            )
        with suppress(KeyboardInterrupt):
            (on_start or _print_links)(_links(_root_url(host, address, port), tokens))
            _run(app, listener)


def _listen(host: str, port: int, last_port: int | None) -> socket.socket:
    if port == 0 and last_port is not None:
        with suppress(OSError):
            return _listen(host, last_port, None)
    family = socket.AF_INET6 if ":" in host else socket.AF_INET
    try:
        listener = socket.create_server((host, port), family=family, backlog=2048)
    except OSError as error:
        cause = (error.strerror or str(error)).partition(" (while")[0]
        raise OSError(
            f"Cannot listen on {host}, port {port}: {cause}. Port 0 picks a free one."
        ) from error
    # Without this, a reply's body waits some 40 ms behind its headers.
    listener.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
    return listener


def _root_url(host: str, address: str, port: int) -> str:
    if ipaddress.ip_address(address).is_unspecified:
        host = socket.gethostname()
    return f"http://[{host}]:{port}" if ":" in host else f"http://{host}:{port}"


def _links(root: str, tokens: Tokens) -> dict[str, str]:
    # A browser never sends what follows "#", so no proxy can log it.
    return {
        "participant_url": f"{root}/#token={tokens.participant_token}",
        "organiser_url": f"{root}/organiser#token={tokens.organiser_token}",
        "participant_token": tokens.participant_token,
        "organiser_token": tokens.organiser_token,
    }


def _print_links(links: dict[str, str]) -> None:
    sys.stdout.write(
        f"Send this link to those who answer:\n  {links['participant_url']}\n"
        f"Keep this one, to follow the results:\n  {links['organiser_url']}\n"
        "Ctrl-C stops the server. Every answer is saved as it comes.\n"
    )
    sys.stdout.flush()


def _run(app: FastAPI, listener: socket.socket) -> None:
    config = uvicorn.Config(
        app,
        access_log=False,
        log_config=None,
        timeout_keep_alive=_KEEP_ALIVE_SECONDS,
        timeout_graceful_shutdown=_SHUTDOWN_SECONDS,
    )
    server = uvicorn.Server(config)
    # In a thread, because a notebook's main thread already has an event loop.
    with ThreadPoolExecutor(1) as executor:
        running = executor.submit(server.run, [listener])
        try:
            warm_up()
            while not running.done():
                wait([running], timeout=0.5)  # On Windows, Ctrl-C cannot end a longer wait.
            running.result()
        finally:
            server.should_exit = True
