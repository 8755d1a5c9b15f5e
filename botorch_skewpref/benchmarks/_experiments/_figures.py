"""Figures from benchmark records."""

from __future__ import annotations

from collections.abc import Sequence

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import torch
from matplotlib.figure import Figure

from botorch_skewpref.benchmarks._experiments._inference import one_input_models
from botorch_skewpref.benchmarks._results import Record, finished, log_regret
from botorch_skewpref.plotting import plot_duel, plot_posterior
from botorch_skewpref.plotting._drawing import plain_log_ticks


def plot_regret(records: Sequence[Record]) -> Figure:
    """Plot the geometric mean of regret against duels and against processor time.

    Only the problems and seeds that every method finished are used.
    """
    runs = finished(records, "regret_run")
    paper = "paper" in runs and runs.paper.all()
    judged = "the next duel's first option" if paper else "the best option shown"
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
            mean, error = logs.mean(), logs.sem()
            for ax, x in ((by_duel, logs.columns), (by_time, seconds)):
                ax.plot(x, np.exp(mean), color=colours(i), label=method)
                limits = np.exp(mean - error), np.exp(mean + error)
                ax.fill_between(x, *limits, color=colours(i), alpha=0.15, linewidth=0)
        title = f"{'noisy' if noisy else 'exact'} answers, {len(group)} runs each"
        by_duel.set(xlabel="chosen duels", ylabel=f"regret of {judged}", yscale="log", title=title)
        by_time.set(xlabel="processor seconds", xscale="log")
        plain_log_ticks(by_duel.yaxis)
        plain_log_ticks(by_time.xaxis)
    figure.legend(*grid[0, 0].get_legend_handles_labels(), loc="outside right center")
    return figure


def plot_samplers(records: Sequence[Record]) -> Figure:
    """Plot each sampler's trace in the first run, and its mean autocorrelation."""
    results = finished(records, "sampler_run").result
    figure, axes = plt.subplots(1, 4, figsize=(12, 2.8), layout="constrained")
    for i, (name, first) in enumerate(results[0].items()):
        axes[i].plot(first["trace"], color=f"C{i}", linewidth=0.7)
        axes[i].set(title=name, xlabel="draw")
        axes[i].sharey(axes[0])
        axes[3].plot(np.mean([r[name]["autocorrelation"] for r in results], 0), label=name)
    axes[0].set_ylabel("first coordinate of v")
    axes[3].set(xlabel="lag", ylabel="autocorrelation")
    axes[3].legend()
    return figure


def plot_evidence(records: Sequence[Record]) -> Figure:
    """Plot each log evidence over the two lengthscales, in the first run, on one colour scale."""
    run = finished(records, "evidence_run").iloc[0]
    figure, axes = plt.subplots(1, 3, figsize=(11, 3.2), sharey=True, layout="constrained")
    grid = np.linspace(0.1, 0.5, run.steps)
    values = np.reshape([found["values"] for found in run.result.values()], (3, run.steps, -1))
    levels = np.arange(np.floor(values.min()), np.ceil(values.max()) + 1)
    for ax, method, surface in zip(axes, run.result, values, strict=True):
        filled = ax.contourf(grid, grid, surface.T, levels)
        ax.set(title=method, xlabel="lengthscale 1")
    axes[0].set_ylabel("lengthscale 2")
    figure.colorbar(filled, ax=axes, label="log evidence")
    return figure


def plot_one_input(records: Sequence[Record] = ()) -> Figure:
    """Plot each posterior on one input, and its joint law of one duel's utilities."""
    figure, grid = plt.subplots(2, 3, figsize=(11, 6), sharey="row", layout="constrained")
    for (name, model), (top, bottom) in zip(one_input_models().items(), grid.T, strict=True):
        plot_posterior(model, torch.tensor([[0.0], [1.0]]), top).set_title(name)
        winner, loser = model.datapoints[model.comparisons[4]]
        plot_duel(model, winner, loser, bottom)
        bottom.set(xlabel="utility of a duel's winner", ylabel="utility of its loser")
    return figure
