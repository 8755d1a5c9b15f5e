"""Keeps a model fitted to a growing list of answers about named options."""

from botorch_skewpref.study._surrogate._fit import fitted
from botorch_skewpref.study._surrogate._surrogate import Surrogate, is_panel

__all__ = ["Surrogate", "fitted", "is_panel"]
