"""`skewpref bench`: lays out each benchmark's runs, and prints their summary."""

from __future__ import annotations

import hashlib
from functools import partial
from pathlib import Path
from typing import Annotated, Any

import typer

from botorch_skewpref.cli._bench_runner import (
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

bench = typer.Typer(
    help="Measure regret, speed and accuracy beside other libraries.", no_args_is_help=True
)


@bench.command()
def regret(
    method: Names = None,
    function: Names = None,
    seeds: Seeds = None,
    duels: Annotated[int | None, typer.Option(min=1, help="How many duels are chosen.")] = None,
    answers: Annotated[str | None, typer.Option(help="exact, noisy or both.")] = None,
    paper: Annotated[bool, typer.Option("--paper", help="The paper's protocol.")] = False,
    quick: Quick = False,
    out: Out = OUT,
    jobs: Jobs = 1,
    dask: Dask = None,
) -> None:
    """How good the recommendation is after some duels.

    A method is a strategy's name, random, release-0.1, pairwise-gp, optuna, or all for every
    strategy.
    A function is a built-in name, a family (paper, gp, taste, many-gp, many-taste),
    or FILE.py:NAME.
    """
    from botorch_skewpref.benchmarks import get_problem, plot_regret, regret_run, regret_table
    from botorch_skewpref.benchmarks._experiments import regret_ratios_by_score
    from botorch_skewpref.benchmarks._simulation import FAMILIES, USUAL_FAMILIES, make_method
    from botorch_skewpref.strategies import STRATEGIES

    noises = {"exact": [False], "noisy": [True], "both": [False, True]}
    answers = answers or ("exact" if paper or quick else "both")
    if answers not in noises:
        raise typer.BadParameter(f"--answers must be exact, noisy or both, not {answers!r}.")
    usual = ["default", "random", "pairwise-gp"] + ([] if quick else ["optuna"])
    method = method or (["hb-ei", "hb-ucb", "la-ei", "ep-ei", "duel-ts"] if paper else usual)
    methods = [m for name in method for m in (STRATEGIES if name == "all" else [name])]
    families = ["paper"] if paper else list(USUAL_FAMILIES)
    function = function or (["branin", "taste3"] if quick else families)
    names = [f for name in function for f in FAMILIES.get(name, [name])]
    # A misspelt name or a missing extra should stop the command, not fail each run.
    for name in methods:
        make_method(name, dim=1)
    for name in names:
        get_problem(name)
    runner = BenchRunner(out, jobs, dask)
    duels = duels or (10 if quick else 110 if paper else 40)
    records = runner.run(
        regret_run,
        seed=range(seeds or (2 if quick else 10)),
        function=names,
        noisy=noises[answers],
        method=methods,
        duels=[duels],
        paper=[paper],
    )
    runner.show(regret_table(records))
    runner.show(regret_ratios_by_score(records, methods[0], duels))
    runner.draw("regret-paper" if paper else "regret", plot_regret, records)


@bench.command()
def speed(
    answers: Counts = None,
    seeds: Seeds = None,
    peer: Names = None,
    peers_up_to: Annotated[int, typer.Option(help="Skip the peers past this many answers.")] = 300,
    quick: Quick = False,
    out: Out = OUT,
    jobs: Jobs = 1,
    dask: Dask = None,
) -> None:
    """Seconds and peak memory from an answer to the next duel, and what a confidence adds.

    A peer is pairwise-gp, the default, or optuna.
    """
    from botorch_skewpref.benchmarks._experiments import (
        OWN_PATHS,
        PEER_PATHS,
        confidence_cost_run,
        confidence_cost_table,
        speed_run,
        speed_table,
    )

    peers = peer or ["pairwise-gp"]
    if not set(peers) <= set(PEER_PATHS) or min(answers or [10]) < 10:
        raise typer.BadParameter("--peer is pairwise-gp or optuna; --answers is at least 10.")
    runner = BenchRunner(out, jobs, dask)
    counts = answers or ([30] if quick else [30, 100, 300, 1000])
    axes = {"seed": range(seeds or (1 if quick else 5)), "function": ["branin", "hartmann6"]}
    records = []
    for count in counts:
        records += runner.run(
            speed_run,
            **axes,
            answers=[count],
            paths=[[*OWN_PATHS, *(peers if count <= peers_up_to else [])]],
        )
    runner.show(speed_table(records))
    runner.show(confidence_cost_table(runner.run(confidence_cost_run, answers=counts, **axes)))


@bench.command()
def scale(
    limits: Annotated[bool, typer.Option("--limits", help="Fit once at each limit too.")] = False,
    seeds: Seeds = None,
    out: Out = OUT,
) -> None:
    """Seconds and memory for many answers about few options."""
    from botorch_skewpref.benchmarks._experiments import LIMITS, limit_run, scale_run
    from botorch_skewpref.benchmarks._results import nested_table

    runner = BenchRunner(out)
    runner.show(nested_table(runner.run(scale_run, seed=range(seeds or 8))))
    if limits:
        runner.show(nested_table(runner.run(limit_run, limit=LIMITS, seed=[0])))


@bench.command()
def exactness(
    seeds: Seeds = None, quick: Quick = False, out: Out = OUT, jobs: Jobs = 1, dask: Dask = None
) -> None:
    """Both solvers' draws, hallucinations and EP against an independent sampler."""
    from botorch_skewpref.benchmarks._experiments import (
        exactness_grid,
        exactness_run,
        exactness_table,
    )

    runner = BenchRunner(out, jobs, dask)
    grid = [cell | {"seed": seed} for seed in range(seeds or 1) for cell in exactness_grid(quick)]
    runner.show(exactness_table(runner.run_grid(exactness_run, grid)))


@bench.command()
def stopping(
    seeds: Seeds = None, quick: Quick = False, out: Out = OUT, jobs: Jobs = 1, dask: Dask = None
) -> None:
    """A study's expected gain, chance of being near the optimum and warnings, against the truth."""
    from botorch_skewpref.benchmarks._experiments import stopping_run
    from botorch_skewpref.benchmarks._results import nested_table

    runner = BenchRunner(out, jobs, dask)
    records = runner.run(
        stopping_run,
        seed=range(seeds or (1 if quick else 48)),
        function=["gp2"] if quick else ["gp2", "gp4", "gp8", "gp16"],
        answers=[20 if quick else 40],
    )
    runner.show(nested_table(records))


@bench.command()
def rank(
    seeds: Seeds = None, quick: Quick = False, out: Out = OUT, jobs: Jobs = 1, dask: Dask = None
) -> None:
    """How well strategies learn the whole order of ten items."""
    from botorch_skewpref.benchmarks._experiments import ranking_run
    from botorch_skewpref.benchmarks._results import nested_table

    runner = BenchRunner(out, jobs, dask)
    records = runner.run(
        ranking_run,
        seed=range(seeds or (1 if quick else 40)),
        method=["rank", "random", "default"],
        items=[10],
        duels=[5 if quick else 25],
    )
    runner.show(nested_table(records))


@bench.command()
def items(
    seeds: Seeds = None,
    limits: Annotated[bool, typer.Option("--limits", help="Also run at the size limits.")] = False,
    quick: Quick = False,
    out: Out = OUT,
) -> None:
    """Time, memory and accuracy of ranking a table of many named items."""
    from botorch_skewpref.benchmarks._experiments import many_items_run
    from botorch_skewpref.benchmarks._results import nested_table

    runner = BenchRunner(out)
    sizes = [(520, 2_000) if quick else (1_000, 8_000)] + [(3_000, 10_000)] * limits
    for count, duels in sizes:
        records = runner.run(
            many_items_run, seed=range(seeds or 1), items=[count], duels=[duels], people=[50]
        )
        runner.show(nested_table(records))


@bench.command()
def startup(seeds: Seeds = None, out: Out = OUT) -> None:
    """Seconds to import the package and to reach the first duel."""
    from botorch_skewpref.benchmarks._experiments import startup_run, startup_table

    runner = BenchRunner(out)
    runner.show(startup_table(runner.run(startup_run, seed=range(seeds or 3))))


@bench.command()
def study(seeds: Seeds = None, quick: Quick = False, out: Out = OUT) -> None:
    """The wait per answer over a saved study: mixed spaces, a large catalogue, and a panel."""
    from botorch_skewpref.benchmarks._experiments import STUDIES, study_run, study_table

    runner = BenchRunner(out)
    seed = range(seeds or (1 if quick else 3))
    records = runner.run(
        study_run,
        seed=seed,
        space=STUDIES[:2] if quick else STUDIES,
        answers=[14 if quick else 100],
    )
    runner.show(study_table(records))


@bench.command()
def inference(
    seeds: Seeds = None, quick: Quick = False, out: Out = OUT, jobs: Jobs = 1, dask: Dask = None
) -> None:
    """The paper's five experiments on the posterior, the samplers and the evidence."""
    from botorch_skewpref.benchmarks._experiments import (
        approximation_run,
        estimator_run,
        evidence_run,
        evidence_table,
        one_input_run,
        plot_evidence,
        plot_one_input,
        plot_samplers,
        sampler_run,
    )
    from botorch_skewpref.benchmarks._results import nested_table

    runner = BenchRunner(out, jobs, dask)
    count = seeds or (1 if quick else 10)
    functions = ["holder-table"] if quick else ["ackley", "holder-table", "hartmann6"]
    duels = [10 if quick else 50]
    for job in (approximation_run, estimator_run, sampler_run):
        records = runner.run(job, seed=range(count), function=functions, duels=duels)
        runner.show(nested_table(records))
    runner.draw("samplers", plot_samplers, records)
    records = runner.run(
        evidence_run, seed=range(min(count, 3)), duels=duels, steps=[2 if quick else 5]
    )
    runner.show(evidence_table(records))
    runner.draw("evidence", plot_evidence, records)
    records = runner.run(one_input_run, seed=range(count))
    runner.show(nested_table(records))
    runner.draw("one-input", plot_one_input, records)


@bench.command()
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


@bench.command()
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


@bench.command()
def newcomer(
    seeds: Seeds = None, quick: Quick = False, out: Out = OUT, jobs: Jobs = 1, dask: Dask = None
) -> None:
    """A newcomer's regret after a simulated panel, against learning alone."""
    from botorch_skewpref.benchmarks._experiments import PANELS, newcomer_run, newcomer_table

    runner = BenchRunner(out, jobs, dask)
    records = runner.run(
        newcomer_run,
        seed=range(seeds or (1 if quick else 30)),
        panel=["3 similar"] if quick else PANELS,
        newcomers=[1 if quick else 3],
        duels=[4 if quick else 20],
    )
    runner.show(newcomer_table(records))


@bench.command()
def kinds(
    kind: Names = None,
    seeds: Seeds = None,
    quick: Quick = False,
    out: Out = OUT,
    jobs: Jobs = 1,
    dask: Dask = None,
) -> None:
    """How many questions rankings, ties and grades save over plain duels.

    A kind is rankings, ties or grades. By default all are run.
    """
    from botorch_skewpref.benchmarks._experiments import (
        CONTRASTS,
        answer_kind_run,
        answer_kind_table,
        kinds_needed,
    )

    if not set(kind or []) <= set(CONTRASTS):
        raise typer.BadParameter(f"--kind must be among {', '.join(CONTRASTS)}.")
    runner = BenchRunner(out, jobs, dask)
    records = runner.run(
        answer_kind_run,
        seed=range(seeds or (2 if quick else 12)),
        function=["taste3"] if quick else ["branin", "hartmann3", "gp4", "taste3", "taste6"],
        kind=kinds_needed(kind or CONTRASTS),
        questions=[6 if quick else 40],
    )
    runner.show(answer_kind_table(records))


@bench.command()
def serve(
    people: Annotated[int, typer.Option(min=1, help="How many answer at once.")] = 30,
    seeds: Seeds = None,
    quick: Quick = False,
    out: Out = OUT,
) -> None:
    """How long simulated people wait for `skewpref serve`, when each answers every 4 seconds."""
    from botorch_skewpref._utils import require
    from botorch_skewpref.benchmarks._experiments import serving_run, serving_table

    require("fastapi", extra="web")
    runner = BenchRunner(out)
    records = runner.run(
        serving_run,
        seed=range(seeds or (1 if quick else 3)),
        people=[people],
        questions=[5 if quick else 25],
        seconds=[4.0],
    )
    runner.show(serving_table(records))


@bench.command()
def soak(
    steps: Annotated[int, typer.Option(min=1, help="How many times to fit and suggest.")] = 10_000,
    out: Out = OUT,
) -> None:
    """Many steps over varied problems in one process, watching for failures and leaks."""
    from botorch_skewpref.benchmarks._experiments import soak_run, soak_table

    runner = BenchRunner(out)
    runner.show(soak_table(runner.run(soak_run, seed=[0], steps=[steps])))
