"""The benchmarks of time and memory."""

from __future__ import annotations

from typing import Annotated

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


def startup(seeds: Seeds = None, out: Out = OUT) -> None:
    """Seconds to import the package and to reach the first duel."""
    from botorch_skewpref.benchmarks._experiments import startup_run, startup_table

    runner = BenchRunner(out)
    runner.show(startup_table(runner.run(startup_run, seed=range(seeds or 3))))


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


def growth(
    answers: Counts = None, seeds: Seeds = None, quick: Quick = False, out: Out = OUT
) -> None:
    """Seconds and memory for a study's first and next question, from 100 to 10,000 answers."""
    from botorch_skewpref.benchmarks._experiments import growth_run
    from botorch_skewpref.benchmarks._results import nested_table

    counts = _study_sizes(answers or ([100] if quick else [100, 1_000, 4_000, 10_000]))
    runner = BenchRunner(out)
    seed = range(seeds or (1 if quick else 3))
    runner.show(nested_table(runner.run(growth_run, seed=seed, answers=counts)))


def threads(
    answers: Counts = None, seeds: Seeds = None, quick: Quick = False, out: Out = OUT
) -> None:
    """A study's next question with torch's default threads over one, idle and with a core busy."""
    from botorch_skewpref.benchmarks._experiments import threads_run
    from botorch_skewpref.benchmarks._results import nested_table

    counts = _study_sizes(answers or ([40] if quick else [40, 1_000, 4_000]))
    runner = BenchRunner(out)
    seed = range(seeds or (1 if quick else 3))
    busy = [True] if quick else [False, True]
    runner.show(nested_table(runner.run(threads_run, seed=seed, answers=counts, busy=busy)))


def _study_sizes(counts: list[int]) -> list[int]:
    if not all(30 <= count <= 10_000 for count in counts):
        raise typer.BadParameter("--answers must be from 30 to 10,000.")
    return counts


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


def soak(
    steps: Annotated[int, typer.Option(min=1, help="How many times to fit and suggest.")] = 10_000,
    out: Out = OUT,
) -> None:
    """Many steps over varied problems in one process, watching for failures and leaks."""
    from botorch_skewpref.benchmarks._experiments import soak_run, soak_table

    runner = BenchRunner(out)
    runner.show(soak_table(runner.run(soak_run, seed=[0], steps=[steps])))
