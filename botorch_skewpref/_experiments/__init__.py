"""The benchmarks' jobs, their runner, and the tables and figures of their results."""

from botorch_skewpref._experiments._answer_kinds import KINDS, answer_kind_run
from botorch_skewpref._experiments._figures import (
    plot_evidence,
    plot_one_input,
    plot_regret,
    plot_samplers,
)
from botorch_skewpref._experiments._inference import (
    approximation_run,
    estimator_run,
    evidence_run,
    one_input_run,
    sampler_run,
)
from botorch_skewpref._experiments._predict import METHODS, predict_run
from botorch_skewpref._experiments._ranking import ranking_run
from botorch_skewpref._experiments._regret import regret_run
from botorch_skewpref._experiments._regret_tables import (
    regret_ratios,
    regret_ratios_by_score,
    regret_table,
)
from botorch_skewpref._experiments._runner import load_results, run_jobs
from botorch_skewpref._experiments._scale import LIMITS, limit_run, scale_run
from botorch_skewpref._experiments._soak import soak_run
from botorch_skewpref._experiments._speed import (
    PATHS,
    STUDY_SPACES,
    speed_run,
    startup_run,
    study_run,
)
from botorch_skewpref._experiments._stopping import stopping_run
from botorch_skewpref._experiments._summaries import (
    answer_kind_table,
    evidence_table,
    markdown,
    nested_table,
    predict_table,
    soak_table,
    speed_table,
    startup_table,
    study_table,
)

__all__ = [
    "KINDS",
    "LIMITS",
    "METHODS",
    "PATHS",
    "STUDY_SPACES",
    "answer_kind_run",
    "answer_kind_table",
    "approximation_run",
    "estimator_run",
    "evidence_run",
    "evidence_table",
    "limit_run",
    "load_results",
    "markdown",
    "nested_table",
    "one_input_run",
    "plot_evidence",
    "plot_one_input",
    "plot_regret",
    "plot_samplers",
    "predict_run",
    "predict_table",
    "ranking_run",
    "regret_ratios",
    "regret_ratios_by_score",
    "regret_run",
    "regret_table",
    "run_jobs",
    "sampler_run",
    "scale_run",
    "soak_run",
    "soak_table",
    "speed_run",
    "speed_table",
    "startup_run",
    "startup_table",
    "stopping_run",
    "study_run",
    "study_table",
]
