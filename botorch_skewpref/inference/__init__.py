"""From answers and a kernel matrix to EP sites, exact draws and the evidence.

This layer is internal: the models are its public face.
"""

from botorch_skewpref.inference._base import START_TOLERANCE, Solver, require_duels
from botorch_skewpref.inference._direct import (
    DirectSolver,
    expectation_propagation,
    laplace,
    log_normal_cdf,
)
from botorch_skewpref.inference._evidence import integrated_log_evidence, log_evidence
from botorch_skewpref.inference._latent import InducingSolver, LatentSolver
from botorch_skewpref.inference._observations import (
    THRESHOLD,
    AnswerKeywords,
    ConfidenceParameters,
    DifferenceOperator,
    IndexLists,
    LikelihoodParameters,
    PreferenceData,
    Ranking,
    checked_list,
    count_rows,
    from_ranks,
    group_by_rank,
    log_prob_by_chance,
    pooled_sample,
    shift,
    spread_over_points,
    stack_rows,
    tiers_of,
    variance_floor,
)
from botorch_skewpref.inference._sites import Approximation, Sites, cholesky_plus_diagonal
from botorch_skewpref.inference._solvers import (
    Index,
    SolverInputs,
    cheaper_solver,
    float_of,
    solver_size,
    solver_work,
)
from botorch_skewpref.inference._warm_start import APPROXIMATIONS, WarmStart, cold_starts

__all__ = [
    "APPROXIMATIONS",
    "START_TOLERANCE",
    "THRESHOLD",
    "AnswerKeywords",
    "Approximation",
    "ConfidenceParameters",
    "DifferenceOperator",
    "DirectSolver",
    "Index",
    "IndexLists",
    "InducingSolver",
    "LatentSolver",
    "LikelihoodParameters",
    "PreferenceData",
    "Ranking",
    "Sites",
    "Solver",
    "SolverInputs",
    "WarmStart",
    "cheaper_solver",
    "checked_list",
    "cholesky_plus_diagonal",
    "cold_starts",
    "count_rows",
    "expectation_propagation",
    "float_of",
    "from_ranks",
    "group_by_rank",
    "integrated_log_evidence",
    "laplace",
    "log_evidence",
    "log_normal_cdf",
    "log_prob_by_chance",
    "pooled_sample",
    "require_duels",
    "shift",
    "solver_size",
    "solver_work",
    "spread_over_points",
    "stack_rows",
    "tiers_of",
    "variance_floor",
]
