"""Prints what a study has learnt, as text or as JSON."""

from __future__ import annotations

import json
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import asdict
from typing import Any

import typer


def findings(study: Any, person: str | None) -> dict[str, Any]:
    """The figures of a study that has answers, by the names that `--json` gives them."""
    from botorch_skewpref.study import StudyError

    model = study.model_for(person)
    found = {
        "answers": len(study),
        "best": None,
        "recommended": None,
        "noise_sd": model.likelihood.noise.sqrt().item(),
        "jnd": model.jnd.item(),
    }
    # The bounds or the rejections may leave nothing to report.
    for name, report in (("best", study.best), ("recommended", study.recommend)):
        with suppress(StudyError):
            found[name] = report(person=person)
    if study.people and person is None and found["recommended"] is not None:
        found["panel"] = asdict(study.panel())
    return found


def print_findings(
    found: dict[str, Any], others: Sequence[tuple[str, dict[str, Any]]] = ()
) -> None:
    """Print the figures, then the best options and any `others` side by side."""
    typer.echo(f"Answers read: {found['answers']}")
    typer.echo(f"Learnt noise: sd {found['noise_sd']:.2g}, where utility has sd 1")
    if found["jnd"]:
        typer.echo(f"Just-noticeable difference: {found['jnd']:.2g}")
    if panel := found.get("panel"):
        disputed = sorted(panel["disputed"], key=panel["disputed"].get, reverse=True)[:3]
        typer.echo(
            f"Disagreement: {panel['disagreement']:.0%} of the variance, most of all on "
            f"{', '.join(disputed)}"
        )
    titled = [("Best so far", found["best"]), ("Recommended", found["recommended"]), *others]
    print_options([(title, option) for title, option in titled if option is not None])


def print_options(titled: Sequence[tuple[str, dict[str, Any]]]) -> None:
    """Print options as the columns of a table."""
    from botorch_skewpref.study._search_space import show

    if not titled:
        return
    columns = [
        ["", *titled[0][1]],
        *([title, *map(show, option.values())] for title, option in titled),
    ]
    widths = [max(map(len, column)) for column in columns]
    typer.echo()
    for line in zip(*columns, strict=True):
        typer.echo("   ".join(map(str.ljust, line, widths)).rstrip())


def print_json(result: dict[str, Any]) -> None:
    """Print one object, for another program to read."""
    typer.echo(json.dumps(result, indent=2))
