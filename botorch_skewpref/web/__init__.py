"""Puts a study on the web: a page for those who answer, one for the organiser, and JSON routes.

It needs the `web` extra. `docs/web.md` is its manual.
"""

from botorch_skewpref._utils import require

require("fastapi", extra="web")
require("uvicorn", extra="web")

from botorch_skewpref.web._app import create_app  # noqa: E402
from botorch_skewpref.web._server import serve  # noqa: E402

__all__ = ["create_app", "serve"]
