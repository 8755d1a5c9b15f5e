"""Keeps models fitted to a growing list of answers, and chooses allowed options with them."""

from botorch_skewpref.study._surrogate._fit import fitted
from botorch_skewpref.study._surrogate._limits import check_size_limits
from botorch_skewpref.study._surrogate._surrogate import Surrogate, is_panel

__all__ = ["Surrogate", "check_size_limits", "fitted", "is_panel"]
