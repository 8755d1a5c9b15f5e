"""The benchmarks on a table of real answers."""

from __future__ import annotations

import hashlib
from functools import partial
from pathlib import Path
from typing import Annotated, Any

import typer

from botorch_skewpref.cli._bench._runner import (
    OUT,
    BenchRunner,
    Counts,
    Dask,
    Jobs,
    Names,
    Out,
    Quick,
    Seeds,
)
from botorch_skewpref.cli._table_flags import ColumnRole, Ignore, parse_pair, read_file


def predict(
    file: Annotated[Path, typer.Argument(help="A table of answers.")],
    train: Counts = None,
    method: Names = None,
    column: ColumnRole = None,
    ignore: Ignore = None,
    seeds: Seeds = None,
    quick: Quick = False,
    out: Out = OUT,
    jobs: Jobs = 1,
    dask: Dask = None,
) -> None:
    """Held-out log-loss, accuracy and calibration, after training on some queries.

    A method is skew, skew-split, pairwise-gp or logit. If the table names people, it may be
    population, alone, pooled or hierarchical-logit, and --train counts each person's queries.
    """
    from botorch_skewpref.benchmarks._experiments import (
        METHODS,
        PANEL_METHODS,
        panel_predict_run,
        predict_run,
        predict_table,
    )

    answers = read_file(file, column=column, ignore=ignore).answers
    has_people = len({answer.person for answer in answers}) > 1
    by_person = has_people and not set(method or []) & set(METHODS)
    methods = list(PANEL_METHODS if by_person else METHODS)
    if not set(method or []) <= set(methods):
        raise typer.BadParameter(f"--method must be among {', '.join(methods)}.")
    runner = BenchRunner(out, jobs, dask)
    records = runner.run(
        panel_predict_run if by_person else predict_run,
        train=train or [None if by_person else min(len(answers) // 2, 20 if quick else 100)],
        seed=range(seeds or (2 if quick else 3 if by_person else 20)),
        method=method or methods,
        **_table_axes(file, column, ignore),
    )
    runner.show(predict_table(records, methods[0]))


def times(
    file: Annotated[Path, typer.Argument(help="A table of duels, with the seconds of each.")],
    train: Counts = None,
    column: ColumnRole = None,
    ignore: Ignore = None,
    seeds: Seeds = None,
    out: Out = OUT,
    jobs: Jobs = 1,
    dask: Dask = None,
) -> None:
    """Log-loss of each person's later duels, with their response times ignored, used or shuffled.

    --train counts each person's first duels, and --seeds the shuffles.
    """
    from botorch_skewpref.benchmarks._experiments import (
        response_time_run,
        response_time_table,
        timed_people,
    )

    counts = train or [15, 30]
    answers = read_file(file, column=column, ignore=ignore).answers
    # A table without times should stop the command, not fail each run.
    for count in counts:
        timed_people(answers, count)
    axes = _table_axes(file, column, ignore)
    runner = BenchRunner(out, jobs, dask)
    records = []
    for count in counts:
        run = partial(runner.run, response_time_run, train=[count], **axes)
        records += run(times=["ignored", "used"], seed=[0])
        records += run(times=["shuffled"], seed=range(seeds or 3))
    runner.show(response_time_table(records))


def _table_axes(
    file: Path, column: list[str] | None, ignore: list[str] | None
) -> dict[str, list[Any]]:
    """The settings that tell a job which table to read, and how."""
    reading = {"columns": dict(map(parse_pair, column or [])), "ignore": ignore or []}
    return {
        "file": [str(file)],
        "digest": [hashlib.sha256(file.expanduser().read_bytes()).hexdigest()[:16]],
        **({"reading": [reading]} if column or ignore else {}),
    }
