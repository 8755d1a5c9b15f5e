"""Serves a study on the web: a page for participants, one for the organiser, and a JSON API.

It needs the `web` extra.
"""

from botorch_skewpref._utils import require

require("fastapi", extra="web")
require("uvicorn", extra="web")

from botorch_skewpref.web._app import create_app  # noqa: E402
from botorch_skewpref.web._server import serve  # noqa: E402

__all__ = ["create_app", "serve"]
