"""What EP and Laplace's method share on either solver: sites, and tilted moments."""

from botorch_skewpref.inference._sites._approximation import (
    MAX_NEWTON_STEPS,
    MIN_CURVATURE,
    Approximation,
    Sites,
)
from botorch_skewpref.inference._sites._confidence import (
    ConfidenceFactors,
    GaussianLaw,
    confidence_gradient,
)
from botorch_skewpref.inference._sites._linalg import cholesky_plus_diagonal, invert, matvec
from botorch_skewpref.inference._sites._moments import LOG_SQRT_2PI, WEAKEST_SITE, matching_site
from botorch_skewpref.inference._sites._probit import LOWEST_Z, log_cdf_derivatives
from botorch_skewpref.inference._sites._quadrature import wall_width
from botorch_skewpref.inference._sites._repeats import Repeats
from botorch_skewpref.inference._sites._tilted import (
    Assessment,
    MergedRowLikelihoods,
    RatedRepeats,
    allocate_tilted_rows,
    store_tilted,
    tilted_moments,
)

__all__ = [
    "LOG_SQRT_2PI",
    "LOWEST_Z",
    "MAX_NEWTON_STEPS",
    "MIN_CURVATURE",
    "WEAKEST_SITE",
    "Approximation",
    "Assessment",
    "ConfidenceFactors",
    "GaussianLaw",
    "MergedRowLikelihoods",
    "RatedRepeats",
    "Repeats",
    "Sites",
    "allocate_tilted_rows",
    "cholesky_plus_diagonal",
    "confidence_gradient",
    "invert",
    "log_cdf_derivatives",
    "matching_site",
    "matvec",
    "store_tilted",
    "tilted_moments",
    "wall_width",
]
