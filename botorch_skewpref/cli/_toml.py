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
            settings["space"] = {
                name: _parse_parameter(name, fields) for name, fields in settings["space"].items()
            }
        constraints = settings.get("constraints", [])
        settings["constraints"] = [Constraint(**fields) for fields in constraints]
    except (TypeError, AttributeError) as error:
        raise ValueError(
            f"{path}: `space` or `constraints` has the wrong form: {error}."
        ) from error
    return settings


def _parse_parameter(name: str, fields: Any) -> Any:
    """A list is a `Categorical`. A range is an `Integer` if its numbers all are, else a `Real`."""
    from botorch.exceptions import InputDataError

    from botorch_skewpref.study import Categorical, Integer, Real

    try:
        if isinstance(fields, list):
            return Categorical(fields)
        is_whole = all(isinstance(fields.get(key, 1), int) for key in ("low", "high", "step"))
        return (Integer if is_whole else Real)(**fields)
    except (InputDataError, TypeError, AttributeError) as error:
        raise ValueError(
            f"Parameter {name!r} needs a list, or `low` and `high`: {error}"
        ) from error
