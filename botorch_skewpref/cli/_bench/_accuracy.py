"""The benchmarks of regret and accuracy, on simulated answers."""

from __future__ import annotations

from typing import Annotated

import typer

from botorch_skewpref.cli._bench._runner import (
    OUT,
    BenchRunner,
    Dask,
    Jobs,
    Names,
    Out,
    Quick,
    Seeds,
)

# Programs index the public tables by the names on the left, so only what is printed is renamed.
_PRINTED_COLUMNS = {
    "exact": "noise-free",
    "exact answers": "noise-free answers",
    "recommended, exact": "recommended, noise-free",
}


def regret(
    method: Names = None,
    function: Names = None,
    seeds: Seeds = None,
    duels: Annotated[int | None, typer.Option(min=1, help="How many duels are chosen.")] = None,
    answers: Annotated[str | None, typer.Option(help="noise-free, noisy or both.")] = None,
    paper: Annotated[bool, typer.Option("--paper", help="The paper's protocol.")] = False,
    quick: Quick = False,
    out: Out = OUT,
    jobs: Jobs = 1,
    dask: Dask = None,
) -> None:
    """How good the recommendation is after some duels.

    A method is a strategy's name, all for every strategy, random, pairwise-gp, optuna, or
    release-0.1 (tempered EUBO, longer lengthscales and no bowl).
    A function is a built-in name, a family (paper, gp, taste, many-gp, many-taste),
    or FILE.py:NAME.
    """
    from botorch_skewpref.benchmarks import get_problem, plot_regret, regret_run, regret_table
    from botorch_skewpref.benchmarks._experiments import regret_ratios_by_score
    from botorch_skewpref.benchmarks._simulation import FAMILIES, USUAL_FAMILIES, make_method
    from botorch_skewpref.strategies import STRATEGIES

    # "exact" is an alias of "noise-free".
    noises = {"noise-free": [False], "exact": [False], "noisy": [True], "both": [False, True]}
    answers = answers or ("noise-free" if paper or quick else "both")
    if answers not in noises:
        raise typer.BadParameter(f"--answers must be noise-free, noisy or both, not {answers!r}.")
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
    runner.show(regret_table(records).rename(columns=_PRINTED_COLUMNS))
    ratios = regret_ratios_by_score(records, methods[0], duels)
    runner.show(ratios.rename(columns=_PRINTED_COLUMNS))
    runner.draw("regret-paper" if paper else "regret", plot_regret, records)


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
