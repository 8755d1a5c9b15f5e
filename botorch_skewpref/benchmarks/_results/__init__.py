"""Runs benchmark jobs, keeps their results, and formats them."""

from botorch_skewpref.benchmarks._results._process import in_new_process, memory_mb
from botorch_skewpref.benchmarks._results._runner import Record, isolated, load_results, run_jobs
from botorch_skewpref.benchmarks._results._summaries import (
    finished,
    geometric_text,
    log_regret,
    markdown,
    mean_text,
    nested_table,
)

__all__ = [
    "Record",
    "finished",
    "geometric_text",
    "in_new_process",
    "isolated",
    "load_results",
    "log_regret",
    "markdown",
    "mean_text",
    "memory_mb",
    "nested_table",
    "run_jobs",
]
