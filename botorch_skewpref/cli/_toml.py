"""Reads a study's settings from a TOML file. `docs/command-line.md` has an example."""

from __future__ import annotations

import tomllib
from pathlib import Path
from typing import Any

_KEYS = (
    "space",
    "constraints",
    "candidates",
    "labels",
    "start",
    "seed",
    "strategy",
    "initial_queries",
)


def read_settings(path: Path) -> dict[str, Any]:
    """The arguments of `Study`."""
    from botorch_skewpref.study import Constraint

    try:
        settings = tomllib.loads(path.expanduser().read_text(encoding="utf-8-sig"))
    except ValueError as error:
        raise ValueError(f"{path} is not valid TOML in UTF-8: {error}.") from error
    if unknown := [name for name in settings if name not in _KEYS]:
        raise ValueError(f"{path}: {unknown[0]!r} is not one of {', '.join(_KEYS)}.")
    try:
        if "space" in settings:
            settings["space"] = {name: _parameter(name, f) for name, f in settings["space"].items()}
        settings["constraints"] = [Constraint(**f) for f in settings.get("constraints", [])]
    except (TypeError, AttributeError) as error:
        raise ValueError(
            f"{path}: `space` or `constraints` has the wrong form: {error}."
        ) from error
    return settings


def _parameter(name: str, fields: Any) -> Any:
    """A list is of categories. A range is of whole numbers if it is written in them."""
    from botorch.exceptions import InputDataError

    from botorch_skewpref.study import Categorical, Integer, Real

    try:
        if isinstance(fields, list):
            return Categorical(fields)
        is_whole = all(isinstance(fields.get(end, 1), int) for end in ("low", "high", "step"))
        return (Integer if is_whole else Real)(**fields)
    except (InputDataError, TypeError, AttributeError) as error:
        raise ValueError(
            f"Parameter {name!r} needs a list, or `low` and `high`: {error}"
        ) from error
