"""What EP and Laplace's method share on either solver: sites, and tilted moments."""

from botorch_skewpref.inference._sites._approximation import (
    Approximation,
    Sites,
    invert,
    noisy_root,
    times,
)
from botorch_skewpref.inference._sites._moments import LOG_SQRT_2PI, WEAKEST_SITE, matching_site
from botorch_skewpref.inference._sites._repeats import Repeats
from botorch_skewpref.inference._sites._tilted import (
    Assessment,
    Factors,
    tilted_moments,
    wall_width,
)

__all__ = [
    "LOG_SQRT_2PI",
    "WEAKEST_SITE",
    "Approximation",
    "Assessment",
    "Factors",
    "Repeats",
    "Sites",
    "invert",
    "matching_site",
    "noisy_root",
    "tilted_moments",
    "times",
    "wall_width",
]
