"""`skewpref suggest`."""

from __future__ import annotations

import json
import re
from pathlib import Path
from typing import Annotated, Any

import typer

from botorch_skewpref.cli._shared import Plot, Seed, StrategyName, progress_bar, save_figure


def _repeated(metavar: str, text: str) -> Any:
    return typer.Option(metavar=metavar, help=f"{text} May be repeated.")


def suggest(
    file: Annotated[Path, typer.Argument(help="Answers as CSV, TSV or xlsx, long or wide.")],
    strategy: StrategyName = "default",
    options: Annotated[int, typer.Option(min=2, help="How many options to propose.")] = 2,
    bound: Annotated[
        list[str] | None, _repeated("NAME=LOW:HIGH", "The range to search; else the data's.")
    ] = None,
    column: Annotated[
        list[str] | None,
        _repeated("ROLE=NAME", "The file's name for query, chosen, rank or winner."),
    ] = None,
    ignore: Annotated[list[str] | None, _repeated("NAME", "A column to leave out.")] = None,
    categorical: Annotated[
        list[str] | None, _repeated("NAME", "A column whose numbers are categories.")
    ] = None,
    encoding: Annotated[str | None, typer.Option(help="Such as cp1250; else guessed.")] = None,
    decimal: Annotated[str | None, typer.Option(help="The decimal mark; else guessed.")] = None,
    as_json: Annotated[bool, typer.Option("--json", help="Print JSON, for scripts.")] = False,
    seed: Seed = 0,
    plot: Plot = None,
) -> None:
    """Read a table of answers; print the best option so far and the next question."""
    bounds = dict(map(_parse_bound, bound or []))
    columns = dict(map(_parse_column, column or []))

    from botorch_skewpref._spaces import show
    from botorch_skewpref.study import Study, StudyError

    with progress_bar("Reading and fitting"):
        study = Study.from_table(
            file,
            seed=seed,
            bounds=bounds,
            strategy=strategy,
            columns=columns,
            ignore=ignore or [],
            categorical=categorical or [],
            encoding=encoding,
            decimal=decimal,
        )
        proposed, model = study.ask(options).options, study.model
        try:
            best = study.best()
        except StudyError:  # The bounds leave out every option judged so far.
            best = None
        advised = None if best is None else study.recommend()
    noise_sd, jnd = model.likelihood.noise.sqrt().item(), model.jnd.item()
    if as_json:
        result = {"answers": len(study), "best": best, "noise_sd": noise_sd, "jnd": jnd}
        typer.echo(json.dumps({**result, "recommended": advised, "next": proposed}, indent=2))
    else:
        typer.echo(f"Answers read: {len(study)}")
        typer.echo(f"Learnt noise: sd {noise_sd:.2g}, where utility has sd 1")
        if jnd:
            typer.echo(f"Just-noticeable difference: {jnd:.2g}")
        table = [["", *study.space]]
        for title, option in (("Best so far", best), ("Recommended", advised)):
            if option is not None:
                table.append([title, *map(show, option.values())])
        label = "Next duel" if options == 2 else "Next query"
        table += [[f"{label}, {i}", *map(show, o.values())] for i, o in enumerate(proposed, 1)]
        widths = [max(map(len, row)) for row in table]
        typer.echo()
        for line in zip(*table, strict=True):
            typer.echo("   ".join(map(str.ljust, line, widths)).rstrip())
    if plot is not None:
        save_figure(study.plot()[0].figure, plot)


def _parse_bound(text: str) -> tuple[str, tuple[float, float]]:
    name, _, ends = text.rpartition("=")
    try:
        low, high = (int(x) if re.fullmatch(r"[+-]?\d+", x) else float(x) for x in ends.split(":"))
    except ValueError:
        raise typer.BadParameter(f"{text!r} is not NAME=LOW:HIGH.") from None
    return name, (low, high)


def _parse_column(text: str) -> tuple[str, str]:
    role, _, name = text.partition("=")
    if not name:
        raise typer.BadParameter(f"{text!r} is not ROLE=NAME.")
    return role, name
