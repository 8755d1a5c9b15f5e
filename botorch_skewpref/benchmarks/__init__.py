"""Benchmarks of the strategies against other libraries. `skewpref bench` runs them."""

from botorch_skewpref.benchmarks._experiments import (
    plot_regret,
    regret_ratios,
    regret_run,
    regret_table,
)
from botorch_skewpref.benchmarks._results import load_results, run_jobs
from botorch_skewpref.benchmarks._simulation import Problem, get_problem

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
