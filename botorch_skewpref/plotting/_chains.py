"""Pictures of a sampler's mixing."""

from __future__ import annotations

import numpy as np
from matplotlib.axes import Axes
from numpy.typing import ArrayLike

from botorch_skewpref.mcmc import autocorrelation, effective_sample_size
from botorch_skewpref.plotting._drawing import given_or_new


def plot_trace(draws: ArrayLike, ax: Axes | None = None, label: str | None = None) -> Axes:
    """Plot the coordinate of a chain that mixes worst.

    Args:
        draws: `n x t` states, such as `model.draws`.
        ax: Where to draw.
        label: For a legend.

    Returns:
        The axes.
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
        draws: `n x t` states, such as `model.draws`.
        ax: Where to draw.
        label: For a legend.
        max_lag: The greatest lag.

    Returns:
        The axes.
    """
    ax = given_or_new(ax)
    states = np.asarray(draws)
    rho = autocorrelation(states, min(max_lag, len(states) - 1))
    (line,) = ax.plot(rho.mean(1), label=label)
    ax.fill_between(range(len(rho)), rho.min(1), rho.max(1), color=line.get_color(), alpha=0.15)
    ax.set(xlabel="lag", ylabel="autocorrelation")
    return ax
