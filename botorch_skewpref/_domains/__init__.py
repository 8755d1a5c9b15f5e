"""Where options may lie, and the search for the best of them."""

from botorch_skewpref._domains._box import Box
from botorch_skewpref._domains._constraints import Inequality
from botorch_skewpref._domains._domain import Domain, Pool, TooFewOptionsError
from botorch_skewpref._domains._maximise import maximise

__all__ = ["Box", "Domain", "Inequality", "Pool", "TooFewOptionsError", "maximise"]
