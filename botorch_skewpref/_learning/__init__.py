"""Keeps a model fitted to a growing list of answers about named options."""

from botorch_skewpref._learning._fit import fitted
from botorch_skewpref._learning._learner import Learner, is_panel

__all__ = ["Learner", "fitted", "is_panel"]
