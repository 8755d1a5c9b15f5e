"""Turns each error into an HTTP status, and a reason in one sentence."""

from __future__ import annotations

import logging
from collections.abc import Mapping
from functools import partial
from typing import Any

from botorch.exceptions import InputDataError, UnsupportedError
from fastapi import FastAPI, Request
from fastapi.exceptions import RequestValidationError
from fastapi.responses import JSONResponse

from botorch_skewpref.study import StudyError
from botorch_skewpref.study._concurrent import ConflictError, NotFoundError

_STATUSES = {NotFoundError: 404, ConflictError: 409, InputDataError: 422, UnsupportedError: 422}

_logger = logging.getLogger("botorch_skewpref.web")


def add_error_handlers(app: FastAPI) -> None:
    """Have every failure reply with `{"detail": reason}`."""
    for error_class, status in _STATUSES.items():
        app.add_exception_handler(error_class, partial(_refuse, status))
    app.add_exception_handler(RequestValidationError, _refuse_body)
    app.add_exception_handler(StudyError, _report_storage_fault)
    app.add_exception_handler(Exception, _report_fault)


async def _refuse(status: int, request: Request, error: Exception) -> JSONResponse:
    return _reply(status, str(error))


async def _refuse_body(request: Request, error: Any) -> JSONResponse:
    return _reply(422, _reason(error.errors()[0]))


async def _report_storage_fault(request: Request, error: Exception) -> JSONResponse:
    # The message names a path on the server, so only the organiser's terminal gets it.
    _logger.error("%s", error)
    return _reply(503, "The server cannot use the study's file just now. Its log says why.")


async def _report_fault(request: Request, error: Exception) -> JSONResponse:
    return _reply(500, "The server failed. Its log says why.")


def _reason(problem: Mapping[str, Any]) -> str:
    _, *path = problem["loc"]
    if problem["type"] == "value_error":
        return f"{problem['ctx']['error']}."
    if problem["type"] == "json_invalid" or not path:
        return "The body must be a JSON object, sent with `Content-Type: application/json`."
    return f"`{path[0]}`: {problem['msg']}."


def _reply(status: int, reason: str) -> JSONResponse:
    # A reason may quote the request, whose lone surrogates only JSON's escapes can encode.
    return JSONResponse({"detail": reason.encode(errors="replace").decode()}, status)
