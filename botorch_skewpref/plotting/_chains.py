"""Plots of a sampler's mixing."""

from __future__ import annotations

import numpy as np
from matplotlib.axes import Axes
from numpy.typing import ArrayLike

from botorch_skewpref.mcmc import autocorrelation, effective_sample_size
from botorch_skewpref.plotting._drawing import given_or_new


def plot_trace(draws: ArrayLike, ax: Axes | None = None, label: str | None = None) -> Axes:
    """Plot the trace of a chain's coordinate of lowest effective sample size.

    Args:
        draws: `n x t` consecutive states of a chain, such as `model.draws`.
        ax: The matplotlib `Axes` to draw on. Defaults to a new figure.
        label: The curve's name in a legend.

    Returns:
        The axes.

    Raises:
        ValueError: If `draws` is not `n x t` with `n > 0`.

    Example:
        >>> ax = plot_trace(model.draws)
    """
    ax = given_or_new(ax)
    states = np.asarray(draws)
    ax.plot(states[:, effective_sample_size(states).argmin()], linewidth=0.7, label=label)
    ax.set(xlabel="draw", ylabel="slowest coordinate of v")
    return ax


def plot_autocorrelation(
    draws: ArrayLike, ax: Axes | None = None, label: str | None = None, max_lag: int = 50
) -> Axes:
    """Plot a chain's autocorrelation: its mean and its range over the coordinates.

    Args:
        draws: `n x t` consecutive states of a chain, such as `model.draws`.
        ax: The matplotlib `Axes` to draw on. Defaults to a new figure.
        label: The curve's name in a legend.
        max_lag: The greatest lag. It is capped at `n - 1`.

    Returns:
        The axes.

    Raises:
        ValueError: If `draws` is not `n x t` with `n > 0`, or `max_lag` is negative.

    Example:
        >>> ax = plot_autocorrelation(model.draws, max_lag=20)
    """
    ax = given_or_new(ax)
    states = np.asarray(draws)
    rho = autocorrelation(states, min(max_lag, len(states) - 1))
    (line,) = ax.plot(rho.mean(1), label=label)
    ax.fill_between(range(len(rho)), rho.min(1), rho.max(1), color=line.get_color(), alpha=0.15)
    ax.set(xlabel="lag", ylabel="autocorrelation")
    return ax
