"""Where options may lie, and the search for the best of them."""

from botorch_skewpref.strategies._optim._box import Box
from botorch_skewpref.strategies._optim._constraints import Inequality, InfeasibleError
from botorch_skewpref.strategies._optim._domain import Domain, TooFewOptionsError
from botorch_skewpref.strategies._optim._evolution import evolve
from botorch_skewpref.strategies._optim._maximise import WithPartners, maximise
from botorch_skewpref.strategies._optim._pairs import best_pair
from botorch_skewpref.strategies._optim._pool import Pool
from botorch_skewpref.strategies._optim._sample_paths import optimize_sample_paths

__all__ = [
    "Box",
    "Domain",
    "Inequality",
    "InfeasibleError",
    "Pool",
    "TooFewOptionsError",
    "WithPartners",
    "best_pair",
    "evolve",
    "maximise",
    "optimize_sample_paths",
]
