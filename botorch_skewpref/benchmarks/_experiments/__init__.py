"""The benchmarks' jobs, and the figures that they make."""

from botorch_skewpref.benchmarks._experiments._answer_kinds import KINDS, answer_kind_run
from botorch_skewpref.benchmarks._experiments._exactness import (
    exactness_grid,
    exactness_run,
    exactness_table,
)
from botorch_skewpref.benchmarks._experiments._figures import (
    plot_evidence,
    plot_one_input,
    plot_regret,
    plot_samplers,
)
from botorch_skewpref.benchmarks._experiments._inference import (
    approximation_run,
    estimator_run,
    evidence_run,
    one_input_run,
    sampler_run,
)
from botorch_skewpref.benchmarks._experiments._newcomer import PANELS, newcomer_run, newcomer_table
from botorch_skewpref.benchmarks._experiments._panel_predict import PANEL_METHODS, panel_predict_run
from botorch_skewpref.benchmarks._experiments._predict import METHODS, predict_run
from botorch_skewpref.benchmarks._experiments._ranking import ranking_run
from botorch_skewpref.benchmarks._experiments._regret import regret_run
from botorch_skewpref.benchmarks._experiments._scale import LIMITS, limit_run, scale_run
from botorch_skewpref.benchmarks._experiments._soak import soak_run
from botorch_skewpref.benchmarks._experiments._speed import PATHS, speed_run, startup_run
from botorch_skewpref.benchmarks._experiments._stopping import stopping_run
from botorch_skewpref.benchmarks._experiments._waits import STUDIES, study_run

__all__ = [
    "KINDS",
    "LIMITS",
    "METHODS",
    "PANELS",
    "PANEL_METHODS",
    "PATHS",
    "STUDIES",
    "answer_kind_run",
    "approximation_run",
    "estimator_run",
    "evidence_run",
    "exactness_grid",
    "exactness_run",
    "exactness_table",
    "limit_run",
    "newcomer_run",
    "newcomer_table",
    "one_input_run",
    "panel_predict_run",
    "plot_evidence",
    "plot_one_input",
    "plot_regret",
    "plot_samplers",
    "predict_run",
    "ranking_run",
    "regret_run",
    "sampler_run",
    "scale_run",
    "soak_run",
    "speed_run",
    "startup_run",
    "stopping_run",
    "study_run",
]
