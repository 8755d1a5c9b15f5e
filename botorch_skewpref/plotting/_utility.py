"""Plots of the posterior utility."""

from __future__ import annotations

from typing import Any

import numpy as np
import torch
from botorch.exceptions import BotorchTensorDimensionError, UnsupportedError
from matplotlib.axes import Axes
from torch import Tensor

from botorch_skewpref.acquisition._base import num_inputs
from botorch_skewpref.acquisition._best_option import best_option
from botorch_skewpref.models import PreferentialGP
from botorch_skewpref.models._posterior import mixture_of
from botorch_skewpref.plotting._drawing import (
    band,
    checked_bounds,
    checked_option,
    given_or_new,
    refuse_batch,
)


@torch.no_grad()
def plot_posterior(model: PreferentialGP, bounds: Tensor, ax: Axes | None = None) -> Axes:
    """Plot the posterior mean and 95% credible band of a model of one input.

    An arrow leads from each loser to its winner. The band is made of the posterior's own quantiles,
    so it shows any skew.

    Args:
        model: A preferential model of one input.
        bounds: `2 x 1` lower and upper limits of the plot.
        ax: The matplotlib `Axes` to draw on. Defaults to a new figure.

    Returns:
        The axes.

    Raises:
        UnsupportedError: If `bounds` is not `2 x 1`, or the model is batched.
        BotorchTensorDimensionError: If the model has more than one input.
        InputDataError: If `bounds` is not finite.

    Example:
        >>> ax = plot_posterior(SkewPreferentialGP(X[:, :1], comparisons), bounds[:, :1])
    """
    (grid,) = _grids(model, bounds, 1, 201)
    ax = given_or_new(ax)
    means, variance = mixture_of(model.posterior(grid.view(-1, 1, 1)))
    mean, low, high = band(means[:, 0], variance[:, 0, 0])
    ax.fill_between(grid, low, high, alpha=0.25, linewidth=0, label="95% band")
    ax.plot(grid, mean, label="mean")
    for pair in _losers_and_winners(model):
        heights = model.posterior(pair).mean
        loser, winner = torch.cat([pair, heights], -1).tolist()
        arrow = {"arrowstyle": "->", "color": "0.35", "connectionstyle": "arc3,rad=0.15"}
        ax.annotate("", winner, loser, arrowprops=arrow)
        ax.plot(pair.cpu(), heights.cpu(), "k.")
    ax.set(xlabel="input", ylabel="utility")
    ax.legend(loc="lower center", ncols=2, frameon=False)
    return ax


@torch.no_grad()
def plot_utility_map(model: PreferentialGP, bounds: Tensor, ax: Axes | None = None) -> Axes:
    """Plot the posterior mean over two inputs, with the winners, the losers and the best option.

    Args:
        model: A preferential model of two inputs.
        bounds: `2 x 2` lower and upper limits of the plot.
        ax: The matplotlib `Axes` to draw on. Defaults to a new figure.

    Returns:
        The axes.

    Raises:
        UnsupportedError: If `bounds` is not `2 x 2`, or the model is batched.
        BotorchTensorDimensionError: If the model does not have two inputs.
        InputDataError: If `bounds` is not finite.

    Example:
        >>> ax = plot_utility_map(model, bounds)
    """
    x, y = _grids(model, bounds, 2, 60)
    ax = given_or_new(ax)
    mean = model.posterior(torch.cartesian_prod(x, y)).mean.view(len(x), len(y)).cpu()
    ax.figure.colorbar(ax.contourf(x, y, mean.T, levels=16), ax=ax, label="mean utility")
    if len(pairs := _losers_and_winners(model).cpu()):
        ax.plot(*pairs.permute(2, 1, 0), color="white", alpha=0.35, linewidth=0.7)
        # Each mark is light with a dark edge, to show on every colour of the map.
        style: dict[str, Any] = {"edgecolors": "k", "linewidths": 0.6}
        losers, winners = pairs.unbind(1)
        ax.scatter(losers[:, 0], losers[:, 1], c="pink", marker="X", s=30, label="lost", **style)
        ax.scatter(winners[:, 0], winners[:, 1], c="white", s=22, label="won", **style)
        best = best_option(model, pairs.flatten(0, 1))
        ax.scatter(
            best[0], best[1], c="red", edgecolors="k", marker="*", s=180, label="best", zorder=3
        )
        ax.legend(loc="lower center", bbox_to_anchor=(0.5, 1), ncols=3, frameon=False)
    ax.set(xlabel="input 1", ylabel="input 2")
    return ax


@torch.no_grad()
def plot_duel(model: PreferentialGP, x1: Tensor, x2: Tensor, ax: Axes | None = None) -> Axes:
    """Plot samples from the joint posterior of two options' utilities.

    The legend gives the probability that `x2` is the better.

    Args:
        model: A preferential model that is not batched.
        x1: A `d`-dim option, whose utility is on the horizontal axis.
        x2: A `d`-dim option, whose utility is on the vertical axis.
        ax: The matplotlib `Axes` to draw on. Defaults to a new figure.

    Returns:
        The axes.

    Raises:
        BotorchTensorDimensionError: If `x1` or `x2` is not one point of the model's `d` inputs.
        InputDataError: If `x1` or `x2` is not finite.
        UnsupportedError: If the model is batched.

    Example:
        >>> ax = plot_duel(model, X[0], X[1])
    """
    refuse_batch(model)
    x1 = checked_option(x1, "x1", num_inputs(model))
    x2 = checked_option(x2, "x2", len(x1))
    ax = given_or_new(ax)
    f = model.posterior(torch.stack([x1, x2])).rsample(torch.Size([2000]))[..., 0].cpu()
    f1, f2 = f.unbind(-1)
    above = f2 > f1
    label = f"second is better: {model.duel_probability(x2, x1).item():.1%}"
    ax.scatter(f1[~above], f2[~above], s=4, alpha=0.4, linewidths=0)
    ax.scatter(f1[above], f2[above], s=6, c="C3", linewidths=0, label=label)
    ax.axline((f.mean().item(),) * 2, slope=1, color="k", linewidth=0.8)
    ax.set(xlabel="utility of the first", ylabel="utility of the second")
    ax.legend(loc="upper left", frameon=False, markerscale=3, handletextpad=0)
    return ax


def _grids(model: PreferentialGP, bounds: Tensor, d: int, count: int) -> list[Tensor]:
    if model.batch_shape:
        raise UnsupportedError(
            f"This plot takes one model, but `model` has batch shape {tuple(model.batch_shape)}."
        )
    advice = "`plot_slices` takes any number of inputs."
    if (shape := tuple(np.shape(bounds))) != (2, d):
        raise UnsupportedError(f"This plot takes 2 x {d} `bounds`, not {shape}. {advice}")
    if (dim := num_inputs(model)) not in (None, d):
        raise BotorchTensorDimensionError(
            f"This plot takes a {d}-input `model`, not a {dim}-input one. {advice}"
        )
    bounds = checked_bounds(bounds, d)
    return [
        torch.linspace(low, high, count, dtype=torch.float64) for low, high in bounds.T.tolist()
    ]


def _losers_and_winners(model: PreferentialGP) -> Tensor:
    """The `m x 2 x d` losers and winners, from answers of every kind."""
    answers = model.snapshot().answers
    wins = ~answers.rows.tied & ~answers.rows.on_threshold
    return answers.X[torch.from_numpy(answers.rows.points[wins])]
