"""The `skewpref suggest` command: from a table of answers to the next question."""

from __future__ import annotations

import warnings
from pathlib import Path
from typing import Annotated, Any

import typer

from botorch_skewpref.cli._output import print_json, print_results
from botorch_skewpref.cli._progress import progress_bar
from botorch_skewpref.cli._shared import Json, Person, Plot, Seed, StrategyName, save_study_plot
from botorch_skewpref.cli._table_flags import (
    AsCategory,
    Bound,
    CodeMeaning,
    ColumnRole,
    DecimalMark,
    Encoding,
    Ignore,
    read_file,
)


def suggest(
    file: Annotated[Path, typer.Argument(help="Answers as CSV, xlsx, JSON, Parquet or PrefLib.")],
    strategy: StrategyName = "default",
    options: Annotated[int, typer.Option(min=2, help="How many options to propose.")] = 2,
    bound: Bound = None,
    column: ColumnRole = None,
    value: CodeMeaning = None,
    ignore: Ignore = None,
    categorical: AsCategory = None,
    encoding: Encoding = None,
    decimal: DecimalMark = None,
    person: Person = None,
    as_json: Json = False,
    seed: Seed = 0,
    plot: Plot = None,
) -> None:
    """Read a table of answers; print the best option so far and the next question."""
    with progress_bar("Reading"):
        table = read_file(file, bound, column, ignore, categorical, encoding, decimal, value)

    from botorch_skewpref.study import Study
    from botorch_skewpref.study._summary import collect_results
    from botorch_skewpref.study._tables import ranges_seen, summarise

    if not as_json:
        typer.echo("\n".join(summarise(table)) + "\n")
    with progress_bar("Fitting"):
        study = Study.from_table(table, seed=seed, strategy=strategy)
        proposed = study.ask(options, person=person).options
        results = collect_results(study, person)
    if as_json:
        print_json({**results, "next": proposed, "reading": summarise(table)})
    else:
        label = "Next duel" if options == 2 else "Next query"
        print_results(results, {f"{label}, {i}": option for i, option in enumerate(proposed, 1)})
    _warn_of_edges(results["recommended"] or {}, ranges_seen(table))
    if plot is not None:
        save_study_plot(study, person, plot)


def _warn_of_edges(option: dict[str, Any], ranges: dict[str, Any]) -> None:
    edges = []
    for name, parameter in ranges.items():
        if name in option:
            distance = min(option[name] - parameter.low, parameter.high - option[name])
            if distance <= 1e-3 * (parameter.high - parameter.low):
                edges.append(name)
    if edges:
        warnings.warn(
            f"The recommendation lies on the edge of the range seen of {', '.join(edges)}. The "
            "best may lie beyond: widen it with `--bound NAME=LOW:HIGH`.",
            stacklevel=2,
        )
