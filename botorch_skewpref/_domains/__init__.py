"""Where options may lie, and the search for the best of them."""

from botorch_skewpref._domains._box import Box
from botorch_skewpref._domains._climb import highest_values
from botorch_skewpref._domains._constraints import Inequality, InfeasibleError
from botorch_skewpref._domains._domain import Domain, TooFewOptionsError
from botorch_skewpref._domains._maximise import WithPartners, maximise
from botorch_skewpref._domains._pairs import best_pair
from botorch_skewpref._domains._pool import Pool

__all__ = [
    "Box",
    "Domain",
    "Inequality",
    "InfeasibleError",
    "Pool",
    "TooFewOptionsError",
    "WithPartners",
    "best_pair",
    "highest_values",
    "maximise",
]
