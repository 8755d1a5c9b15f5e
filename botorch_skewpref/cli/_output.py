"""Prints a study's results and options, as text or as JSON."""

from __future__ import annotations

import json
import math
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import asdict
from typing import TYPE_CHECKING, Any

import typer

if TYPE_CHECKING:
    from botorch_skewpref.study import Study
    from botorch_skewpref.study._search_space import Option


def collect_results(study: Study, person: str | None) -> dict[str, Any]:
    """The results of a study that has answers, under the keys that `--json` prints."""
    from botorch_skewpref.study import StudyError

    model = study.model_for(person)
    results: dict[str, Any] = {
        "answers": len(study),
        "best": None,
        "recommended": None,
        "noise_sd": model.likelihood.noise.sqrt().item(),
        "jnd": model.jnd.item(),
    }
    # The bounds or the rejections may leave nothing to report.
    with suppress(StudyError):
        results["best"] = study.best(person=person)
    with suppress(StudyError):
        results["recommended"] = study.recommend(person=person)
    if study.people and person is None and results["recommended"] is not None:
        results["panel"] = asdict(study.panel())
        if math.isnan(results["panel"]["disagreement"]):  # JSON has no NaN.
            results["panel"]["disagreement"] = None
    return results


def print_results(results: dict[str, Any], proposed: Mapping[str, Option] | None = None) -> None:
    """Print `collect_results`, with any proposed options, by title, beside the best."""
    typer.echo(f"Answers read: {results['answers']}")
    typer.echo(f"Learnt noise: sd {results['noise_sd']:.2g}, where utility has sd 1")
    if results["jnd"]:
        typer.echo(f"Just-noticeable difference: {results['jnd']:.2g}")
    if panel := results.get("panel"):
        _print_panel(panel)
    best = {"Best so far": results["best"], "Recommended": results["recommended"]}
    found = {title: option for title, option in best.items() if option is not None}
    print_options({**found, **(proposed or {})})


def print_options(options: Mapping[str, Option]) -> None:
    """Print options, by title, as the columns of a table."""
    from botorch_skewpref.study._search_space import show

    if not options:
        return
    names = list(next(iter(options.values())))
    columns = [["", *names]]
    columns += [[title, *map(show, option.values())] for title, option in options.items()]
    widths = [max(map(len, column)) for column in columns]
    typer.echo()
    for line in zip(*columns, strict=True):
        typer.echo("   ".join(map(str.ljust, line, widths)).rstrip())


def print_json(result: dict[str, Any]) -> None:
    """Print one object, for another program to read."""
    typer.echo(json.dumps(result, indent=2))


def _print_panel(panel: dict[str, Any]) -> None:
    if len(panel["favourites"]) < 2:  # One person has nobody to disagree with.
        return
    if panel["disagreement"] is None:
        typer.echo("Disagreement: the answers cannot tell yet")
        return
    low, high = panel["disagreement_interval"]
    disputed = sorted(panel["disputed"], key=panel["disputed"].get, reverse=True)[:3]
    typer.echo(
        f"Disagreement: {panel['disagreement']:.0%} of the variance (90% interval {low:.0%} to "
        f"{high:.0%}), most of all on {', '.join(disputed)}"
    )
