"""Figures from benchmark records."""

from __future__ import annotations

from collections.abc import Sequence

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from botorch_skewpref.benchmarks._results import Record, finished, log_regret
from botorch_skewpref.plotting._drawing import plain_log_ticks


def plot_regret(records: Sequence[Record]) -> Figure:
    """Plot the geometric mean of regret against duels and against processor time.

    Only the problems and seeds that every method finished are used.
    """
    runs = finished(records, "regret_run")
    paper = "paper" in runs and runs.paper.all()
    scored = "the next duel's first option" if paper else "the best option shown"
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
        title = f"{'noisy' if noisy else 'exact'} answers, {len(group)} runs each"
        by_duel.set(xlabel="chosen duels", ylabel=f"regret of {scored}", yscale="log", title=title)
        by_time.set(xlabel="processor seconds", xscale="log")
        plain_log_ticks(by_duel.yaxis)
        plain_log_ticks(by_time.xaxis)
    figure.legend(*grid[0, 0].get_legend_handles_labels(), loc="outside right center")
    return figure
