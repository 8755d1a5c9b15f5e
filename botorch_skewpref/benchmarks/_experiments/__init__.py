"""The experiments, one to a file: its job, and the tables and figures of the job's records.

Stored results are keyed by a job's `__name__`, so a job keeps its name.
"""

from botorch_skewpref.benchmarks._experiments._answer_kinds import (
    CONTRASTS,
    answer_kind_run,
    answer_kind_table,
    kinds_needed,
)
from botorch_skewpref.benchmarks._experiments._confidence_cost import (
    confidence_cost_run,
    confidence_cost_table,
)
from botorch_skewpref.benchmarks._experiments._exactness import (
    exactness_grid,
    exactness_run,
    exactness_table,
)
from botorch_skewpref.benchmarks._experiments._inference import (
    approximation_run,
    estimator_run,
    evidence_run,
    evidence_table,
    one_input_run,
    plot_evidence,
    plot_one_input,
    plot_samplers,
    sampler_run,
)
from botorch_skewpref.benchmarks._experiments._long_study import growth_run, threads_run
from botorch_skewpref.benchmarks._experiments._many_items import many_items_run
from botorch_skewpref.benchmarks._experiments._newcomer import PANELS, newcomer_run, newcomer_table
from botorch_skewpref.benchmarks._experiments._panel_predict import PANEL_METHODS, panel_predict_run
from botorch_skewpref.benchmarks._experiments._predict import METHODS, predict_run, predict_table
from botorch_skewpref.benchmarks._experiments._ranking import ranking_run
from botorch_skewpref.benchmarks._experiments._regret import (
    plot_regret,
    regret_ratios,
    regret_ratios_by_score,
    regret_run,
    regret_table,
)
from botorch_skewpref.benchmarks._experiments._response_times import (
    response_time_run,
    response_time_table,
    timed_people,
)
from botorch_skewpref.benchmarks._experiments._scale import LIMITS, limit_run, scale_run
from botorch_skewpref.benchmarks._experiments._serving import serving_run, serving_table
from botorch_skewpref.benchmarks._experiments._soak import soak_run, soak_table
from botorch_skewpref.benchmarks._experiments._speed import (
    OWN_PATHS,
    PEER_PATHS,
    speed_run,
    speed_table,
    startup_run,
    startup_table,
)
from botorch_skewpref.benchmarks._experiments._stopping import stopping_run
from botorch_skewpref.benchmarks._experiments._waits import STUDIES, study_run, study_table

__all__ = [
    "CONTRASTS",
    "LIMITS",
    "METHODS",
    "OWN_PATHS",
    "PANELS",
    "PANEL_METHODS",
    "PEER_PATHS",
    "STUDIES",
    "answer_kind_run",
    "answer_kind_table",
    "approximation_run",
    "confidence_cost_run",
    "confidence_cost_table",
    "estimator_run",
    "evidence_run",
    "evidence_table",
    "exactness_grid",
    "exactness_run",
    "exactness_table",
    "growth_run",
    "kinds_needed",
    "limit_run",
    "many_items_run",
    "newcomer_run",
    "newcomer_table",
    "one_input_run",
    "panel_predict_run",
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
    "response_time_run",
    "response_time_table",
    "sampler_run",
    "scale_run",
    "serving_run",
    "serving_table",
    "soak_run",
    "soak_table",
    "speed_run",
    "speed_table",
    "startup_run",
    "startup_table",
    "stopping_run",
    "study_run",
    "study_table",
    "threads_run",
    "timed_people",
]
