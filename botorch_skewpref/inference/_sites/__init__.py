"""What EP and Laplace's method share on either solver: sites, and tilted moments."""

from botorch_skewpref.inference._sites._approximation import (
    Approximation,
    Sites,
    invert,
    noisy_root,
    times,
)
from botorch_skewpref.inference._sites._confidence import (
    GaussianFactors,
    GaussianLaw,
    confidence_gradient,
)
from botorch_skewpref.inference._sites._moments import LOG_SQRT_2PI, WEAKEST_SITE, matching_site
from botorch_skewpref.inference._sites._quadrature import wall_width
from botorch_skewpref.inference._sites._repeats import Repeats
from botorch_skewpref.inference._sites._tilted import (
    Assessment,
    Factors,
    RatedRepeats,
    empty_rows,
    record,
    tilted_moments,
)

__all__ = [
    "LOG_SQRT_2PI",
    "WEAKEST_SITE",
    "Approximation",
    "Assessment",
    "Factors",
    "GaussianFactors",
    "GaussianLaw",
    "RatedRepeats",
    "Repeats",
    "Sites",
    "confidence_gradient",
    "empty_rows",
    "invert",
    "matching_site",
    "noisy_root",
    "record",
    "tilted_moments",
    "times",
    "wall_width",
]
