"""Measure strategies beside other libraries. `skewpref bench` is the usual way in.

Only the names listed here are public.
"""

from botorch_skewpref.benchmarks.figures import plot_regret
from botorch_skewpref.benchmarks.functions import get_problem
from botorch_skewpref.benchmarks.problem import Problem
from botorch_skewpref.benchmarks.regret import regret_run
from botorch_skewpref.benchmarks.runner import load_results, run_jobs
from botorch_skewpref.benchmarks.summaries import regret_ratios, regret_table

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
