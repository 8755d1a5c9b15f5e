"""Optimisation runs against a simulated person, and their tables and figure."""

from __future__ import annotations

import time
from collections.abc import Sequence
from typing import Any

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import torch
from botorch.exceptions import InputDataError
from matplotlib.figure import Figure
from torch import Tensor

from botorch_skewpref.benchmarks._results import (
    Record,
    finished,
    geometric_text,
    log_regret,
    mean_text,
)
from botorch_skewpref.benchmarks._simulation import (
    FAMILIES,
    SimulatedPerson,
    get_problem,
    make_method,
)
from botorch_skewpref.plotting._drawing import plain_log_ticks

CHECKPOINTS = (15, 40, 100)
_RUN = ["function", "noisy", "seed"]


class _NoRunsError(InputDataError, KeyError):
    """There is no finished run."""

    __str__ = Exception.__str__  # KeyError's puts the message in quotes.


class _TooFewDuelsError(InputDataError, IndexError):
    """A run is shorter than was asked for."""


class _MixedRunsError(InputDataError, ValueError):
    """Runs are repeated, or cannot be compared."""


def regret_run(
    method: str, function: str, noisy: bool, seed: int, duels: int, paper: bool = False
) -> dict[str, Any]:
    """Run one optimisation against a simulated person.

    The person answers `3 * d` random duels, and then those that the method chooses.

    Args:
        method: A name in `STRATEGIES`, or a baseline: `"random"`, `"pairwise-gp"`,
            `"one-name-changed"` (the `PairwiseGP` loop on `SkewPreferentialGP`), `"optuna"` or
            `"release-0.1"` (tempered EUBO, with longer lengthscales and no bowl).
        function: A name that `get_problem` knows.
        noisy: Whether the simulated person makes mistakes, or is noise-free.
        seed: Picks the function's instance, the random duels and the mistakes.
        duels: How many duels the method chooses.
        paper: Whether to use the settings of `paper_preset`, and the paper's regret: that of the
            next duel's first option, rather than of the best option shown.

    Returns:
        A dict. `"regret"` lists the regret, and `"seconds"` the processor time so far, after 0 to
        `duels` chosen duels. `"recommended"` has the regret of the maximiser of the posterior mean
        after 15, 40, 100 and `duels` duels, keyed by that count as a string.

    Raises:
        ValueError: If `method` or `function` is unknown.

    Example:
        >>> result = regret_run("default", "branin", noisy=False, seed=0, duels=1)
        >>> len(result["regret"]), list(result["recommended"])
        (2, ['1'])
    """
    problem = get_problem(function, seed)
    person = SimulatedPerson(problem, noisy, seed)
    optimiser = make_method(method, problem.dim, paper)
    answered = [person.rank(person.random_options()) for _ in range(3 * problem.dim)]
    scored = []
    seconds = []
    spent = 0.0
    recommended = {}
    for step in range(duels + 1):
        start = time.process_time()
        optimiser.tell(torch.stack(answered))
        duel = optimiser.ask() if paper or step < duels else None
        spent += time.process_time() - start
        seconds.append(round(spent, 4))
        scored.append(duel[0] if paper and duel is not None else optimiser.best())
        if step in (*CHECKPOINTS, duels):
            with torch.random.fork_rng(devices=[]):  # Looking must not change the run.
                recommended[str(step)] = _rounded(problem.regret(optimiser.recommend()[None]))[0]
        answered = [] if duel is None else [person.rank(duel)]
    regret = _rounded(problem.regret(torch.stack(scored)))
    return {"regret": regret, "seconds": seconds, "recommended": recommended}


def _rounded(regrets: Tensor) -> list[float]:
    return [float(f"{regret:.4g}") for regret in regrets.tolist()]


def regret_table(records: Sequence[Record]) -> pd.DataFrame:
    """Summarise the final regret of each method.

    Args:
        records: Records of `regret_run`, from `run_jobs` or `load_results`, all with the same
            `duels` and `paper`.

    Returns:
        A row for each method, with its runs, failures and seconds per duel, and the geometric mean
        of the final regret of its best option shown and of its recommendation, for noise-free and
        for noisy answers. Means are text, with their standard errors. The columns
        `"exact answers"` and `"recommended, exact"` are those of noise-free answers: there the word
        says nothing about the posterior. With `paper`, the next duel's first option is scored in
        place of the best option shown.

    Raises:
        InputDataError: If two finished runs have the same method, function, noise and seed. It is
            also a `ValueError`.

    Example:
        >>> run = {"function": "branin", "noisy": False, "seed": 0, "duels": 1}
        >>> settings = [{**run, "method": method} for method in ("default", "random")]
        >>> records = run_jobs(regret_run, settings, "results")
        >>> list(regret_table(records).index)
        ['default', 'random']
    """
    records = [record for record in records if record["job"] == "regret_run"]
    runs = _finished_runs(records)
    shown = _log_regrets(runs)
    recommendations = _log_regrets(runs, recommended=True)
    rows = {}
    for method in dict.fromkeys(r["settings"]["method"] for r in records):
        own = shown[shown.method == method]
        own_recommended = recommendations[recommendations.method == method]
        total = sum(r["settings"]["method"] == method for r in records)
        rows[method] = {
            "runs": total,
            "failed": total - len(own),
            "exact answers": geometric_text(own.log[own.noisy == 0]),
            "noisy answers": geometric_text(own.log[own.noisy == 1]),
            "recommended, exact": geometric_text(own_recommended.log[own_recommended.noisy == 0]),
            "recommended, noisy": geometric_text(own_recommended.log[own_recommended.noisy == 1]),
            "seconds per duel": mean_text(
                [r["seconds"][-1] / len(r["seconds"]) for r in own.result]
            ),
        }
    return pd.DataFrame(rows).T.rename_axis("method")


def regret_ratios(
    records: Sequence[Record], method: str, recommended: bool = False, duels: int | None = None
) -> pd.DataFrame:
    """Compare one method's regret with each other method's, over the runs that both finished.

    Args:
        records: Records of `regret_run`, all with the same `duels` and `paper`.
        method: The method to compare.
        recommended: Whether to score the maximiser of the posterior mean, rather than the best
            option shown or, with `paper`, the next duel's first option.
        duels: After how many chosen duels to compare. By default, all.

    Returns:
        A row for each other method, with the geometric mean of the paired ratios of `method`'s
        regret to its regret, as text. Below 1, `method` is better. The columns split the runs by
        noise and by family of function. The column `"exact"` is that of noise-free answers: there
        the word says nothing about the posterior.

    Raises:
        InputDataError: If two finished runs have the same method, function, noise and seed, or
            paired runs differ in `paper`, or differ in length and `duels` is not given. It is then
            also a `ValueError`. If `duels` exceeds the length of a run and `recommended` is not
            set, it is also an `IndexError`.

    Example:
        >>> run = {"function": "branin", "noisy": False, "seed": 0, "duels": 1}
        >>> settings = [{**run, "method": method} for method in ("default", "random")]
        >>> records = run_jobs(regret_run, settings, "results")
        >>> list(regret_ratios(records, "default").index)
        ['random']
    """
    runs = _finished_runs(records)
    _require_same(runs, "paper", among=_RUN)
    if duels is None:
        _require_same(runs, "duels", among=_RUN)
    logs = _log_regrets(runs, recommended, duels).pivot(index=_RUN, columns="method", values="log")
    noisy, function = (logs.index.get_level_values(name) for name in ("noisy", "function"))
    parts = {"all": noisy == noisy, "exact": noisy == 0, "noisy": noisy == 1}
    parts |= {name: function.isin(members) for name, members in FAMILIES.items()}
    parts = {name: at for name, at in parts.items() if name not in FAMILIES or at.any()}
    rows = {}
    for rival in logs.columns.drop(method) if method in logs else []:
        gap = logs[method] - logs[rival]
        rows[rival] = {
            "pairs": gap.count(),
            **{n: geometric_text(gap[at]) for n, at in parts.items()},
        }
    return pd.DataFrame(rows).T.rename_axis(f"{method} over")


def regret_ratios_by_score(records: Sequence[Record], method: str, duels: int) -> pd.DataFrame:
    """`regret_ratios` of both scores, at each checkpoint up to `duels`."""
    scored = _scored_option(_finished_runs(records))
    tables = {
        (count, score): regret_ratios(records, method, score == "recommended", count)
        for count in (*(c for c in CHECKPOINTS if c < duels), duels)
        for score in (scored, "recommended")
    }
    return pd.concat(tables, names=["duels", "score"])


def _finished_runs(records: Sequence[Record]) -> pd.DataFrame:
    """A row for each finished run, of which no two may be of one method on one problem."""
    keys = ["method", *_RUN]
    runs = finished(records, "regret_run").reindex(columns=[*keys, "paper", "result"])
    if len(repeats := runs.loc[runs.duplicated(keys), keys]):
        raise _MixedRunsError(
            f"`records` has more than one run of {repeats.to_dict('records')[0]}. Keep one of "
            "each, all with the same `duels` and `paper`."
        )
    return runs.assign(
        paper=runs.paper.eq(True), duels=[len(result["regret"]) - 1 for result in runs.result]
    )


def _require_same(runs: pd.DataFrame, setting: str, among: list[str]) -> None:
    """Refuse runs that agree in the columns `among`, but not in `setting`."""
    for _, group in runs.groupby(among) if among else [(None, runs)]:
        if len(values := sorted(set(group[setting].tolist()))) > 1:
            raise _MixedRunsError(
                f"`records` mixes runs with `{setting}` of {values}, which cannot be compared. "
                "Keep those of one value."
            )


def _scored_option(runs: pd.DataFrame) -> str:
    """The name, in tables and plots, of the option whose regret a run lists."""
    return "next duel's first option" if runs.paper.any() else "best option shown"


def _log_regrets(
    runs: pd.DataFrame, recommended: bool = False, duels: int | None = None
) -> pd.DataFrame:
    def score(result: dict[str, Any]) -> float:
        count = len(result["regret"]) - 1 if duels is None else duels
        # A stored result may have no recommendation.
        recommendations = result.get("recommended", {}).get(str(count), np.nan)
        return recommendations if recommended else result["regret"][count]

    if not recommended and duels is not None and len(runs):
        shortest = runs.duels.min()
        if not -shortest - 1 <= duels <= shortest:
            raise _TooFewDuelsError(
                f"`duels` is {duels}, but a run in `records` has only {shortest} chosen duels."
            )
    return runs.assign(log=[log_regret(score(result)) for result in runs.result])


def plot_regret(records: Sequence[Record]) -> Figure:
    """Plot the geometric mean of regret against duels and against processor time.

    Only the problems and seeds that every method finished are used.

    Args:
        records: Records of `regret_run`, all with the same `duels` and `paper`. At least one must
            have finished.

    Returns:
        The figure, with a row of plots for noise-free answers and one for noisy answers, if there
        are such runs.

    Raises:
        InputDataError: If no run finished, when it is also a `KeyError`. If two finished runs have
            the same method, function, noise and seed, or runs differ in `paper`, or those of one
            curve differ in length, it is also a `ValueError`.

    Example:
        >>> run = {"function": "branin", "noisy": False, "seed": 0, "duels": 1}
        >>> settings = [{**run, "method": method} for method in ("default", "random")]
        >>> records = run_jobs(regret_run, settings, "results")
        >>> figure = plot_regret(records)
    """
    runs = _finished_runs(records)
    if runs.empty:
        raise _NoRunsError("`records` has no finished run of `regret_run` to plot.")
    methods = runs.method.nunique()
    drawn = runs[runs.groupby(_RUN).method.transform("size") == methods]
    _require_same(drawn, "paper", among=[])
    _require_same(drawn, "duels", among=["method", "noisy"])
    scored = _scored_option(drawn)
    runs = runs.pivot(index=["noisy", "function", "seed"], columns="method", values="result")
    groups = runs.dropna().groupby("noisy")
    rows = max(len(groups), 1)
    figure, grid = plt.subplots(
        rows, 2, figsize=(10, 3.6 * rows), sharey="row", squeeze=False, layout="constrained"
    )
    colours = plt.colormaps["tab10" if runs.shape[1] <= 10 else "tab20"]
    for (noisy, group), (by_duel, by_time) in zip(groups, grid, strict=False):
        for i, method in enumerate(group):
            logs = pd.DataFrame(log_regret([run["regret"] for run in group[method]]))
            seconds = np.mean([run["seconds"] for run in group[method]], axis=0)
            mean = logs.mean()
            error = logs.sem()
            for ax, x in ((by_duel, logs.columns), (by_time, seconds)):
                ax.plot(x, np.exp(mean), color=colours(i), label=method)
                limits = np.exp(mean - error), np.exp(mean + error)
                ax.fill_between(x, *limits, color=colours(i), alpha=0.15, linewidth=0)
        title = f"{'noisy' if noisy else 'noise-free'} answers, {len(group)} runs each"
        by_duel.set(
            xlabel="chosen duels", ylabel=f"regret of the {scored}", yscale="log", title=title
        )
        by_time.set(xlabel="processor seconds", xscale="log")
        plain_log_ticks(by_duel.yaxis)
        plain_log_ticks(by_time.xaxis)
    figure.legend(*grid[0, 0].get_legend_handles_labels(), loc="outside right center")
    return figure
