"""Plots of models and chains. Each takes matplotlib axes, or makes them, and returns them."""

from botorch_skewpref.plotting._chains import plot_autocorrelation, plot_trace
from botorch_skewpref.plotting._slices import plot_slices
from botorch_skewpref.plotting._utility import plot_duel, plot_posterior, plot_utility_map

__all__ = [
    "plot_autocorrelation",
    "plot_duel",
    "plot_posterior",
    "plot_slices",
    "plot_trace",
    "plot_utility_map",
]
