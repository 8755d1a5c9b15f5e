"""Runs benchmark jobs, keeps their results, and sums them up in tables."""

from botorch_skewpref.benchmarks._results._process import in_new_process, memory_mb
from botorch_skewpref.benchmarks._results._regret_tables import (
    CHECKPOINTS,
    regret_ratios,
    regret_ratios_by_score,
    regret_table,
)
from botorch_skewpref.benchmarks._results._runner import Record, isolated, load_results, run_jobs
from botorch_skewpref.benchmarks._results._summaries import (
    answer_kind_table,
    evidence_table,
    finished,
    geometric_text,
    log_regret,
    markdown,
    nested_table,
    predict_table,
    soak_table,
    speed_table,
    startup_table,
    study_table,
)

__all__ = [
    "CHECKPOINTS",
    "Record",
    "answer_kind_table",
    "evidence_table",
    "finished",
    "geometric_text",
    "in_new_process",
    "isolated",
    "load_results",
    "log_regret",
    "markdown",
    "memory_mb",
    "nested_table",
    "predict_table",
    "regret_ratios",
    "regret_ratios_by_score",
    "regret_table",
    "run_jobs",
    "soak_table",
    "speed_table",
    "startup_table",
    "study_table",
]
