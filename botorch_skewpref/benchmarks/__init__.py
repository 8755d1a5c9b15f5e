"""Measure strategies beside other libraries. `skewpref bench` is the usual way in."""

from botorch_skewpref._experiments import (
    load_results,
    plot_regret,
    regret_ratios,
    regret_run,
    regret_table,
    run_jobs,
)
from botorch_skewpref._simulation import Problem, get_problem

__all__ = [
    "Problem",
    "get_problem",
    "load_results",
    "plot_regret",
    "regret_ratios",
    "regret_run",
    "regret_table",
    "run_jobs",
]
