"""Measure strategies beside other libraries. `skewpref bench` is the usual way in."""

from botorch_skewpref.benchmarks._figures import plot_regret
from botorch_skewpref.benchmarks._functions import get_problem
from botorch_skewpref.benchmarks._problem import Problem
from botorch_skewpref.benchmarks._regret import regret_run
from botorch_skewpref.benchmarks._runner import load_results, run_jobs
from botorch_skewpref.benchmarks._summaries import regret_ratios, regret_table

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
