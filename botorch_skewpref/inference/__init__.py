"""Gaussian approximations to a box-truncated normal, and its normalising constant.

This layer is internal: the models are its public face.
"""

from botorch_skewpref.inference._direct import expectation_propagation, laplace, log_normal_cdf
from botorch_skewpref.inference._evidence import (
    APPROXIMATIONS,
    Index,
    SolverInputs,
    WarmStart,
    log_evidence,
    require_duels,
)
from botorch_skewpref.inference._observations import (
    DifferenceOperator,
    IndexLists,
    PreferenceData,
    Ranking,
    checked_list,
    count_rows,
    from_ranks,
    group_by_rank,
    log_chance,
    shift,
    spread_over_points,
    tiers_of,
)
from botorch_skewpref.inference._sites import Approximation, Sites, noisy_root
from botorch_skewpref.inference._solvers import (
    START_TOLERANCE,
    DirectSolver,
    LatentSolver,
    Solver,
    prior_root,
)

__all__ = [
    "APPROXIMATIONS",
    "START_TOLERANCE",
    "Approximation",
    "DifferenceOperator",
    "DirectSolver",
    "Index",
    "IndexLists",
    "LatentSolver",
    "PreferenceData",
    "Ranking",
    "Sites",
    "Solver",
    "SolverInputs",
    "WarmStart",
    "checked_list",
    "count_rows",
    "expectation_propagation",
    "from_ranks",
    "group_by_rank",
    "laplace",
    "log_chance",
    "log_evidence",
    "log_normal_cdf",
    "noisy_root",
    "prior_root",
    "require_duels",
    "shift",
    "spread_over_points",
    "tiers_of",
]
