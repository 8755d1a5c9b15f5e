"""Prints a study's results and options, as text or as JSON."""

from __future__ import annotations

import json
from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

import typer

if TYPE_CHECKING:
    from botorch_skewpref.study._search_space import Option

_SOURCES = {"confidence": "Confidence", "seconds": "Speed"}


def print_results(results: dict[str, Any], proposed: Mapping[str, Option] | None = None) -> None:
    """Print the output of `collect_results`, with any `proposed` options beside the best."""
    typer.echo(f"Answers read: {results['answers']}")
    typer.echo(f"Learnt noise: sd {results['noise_sd']:.2g}, where utility has sd 1")
    if results["jnd"]:
        typer.echo(f"Just-noticeable difference: {results['jnd']:.2g}")
    _print_confidence(results["confidence"])
    if panel := results.get("panel"):
        _print_panel(panel)
    if results["recommended"] is None:
        typer.echo("Nothing can be recommended: every feasible option is rejected, or near one.")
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


def _print_confidence(reports: list[dict[str, Any]]) -> None:
    for source, title in _SOURCES.items():
        flags = [report["is_informative"] for report in reports if report["source"] == source]
        if len(flags) > 1:
            typer.echo(f"{title}: informative for {sum(flags)} of {len(flags)} people checked")
        elif flags:
            typer.echo(f"{title}: {'informative' if flags[0] else 'not shown to be informative'}")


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
