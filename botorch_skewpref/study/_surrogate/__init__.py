"""Keeps models fitted to a growing list of answers, and chooses allowed options with them."""

from botorch_skewpref.study._surrogate._allowed import AllowedOptions
from botorch_skewpref.study._surrogate._context import with_context
from botorch_skewpref.study._surrogate._encoding import takes_confidence, usable_source
from botorch_skewpref.study._surrogate._fit import fitted
from botorch_skewpref.study._surrogate._limits import check_can_fit
from botorch_skewpref.study._surrogate._panel import PanelFitter
from botorch_skewpref.study._surrogate._surrogate import Surrogate, is_panel

__all__ = [
    "AllowedOptions",
    "PanelFitter",
    "Surrogate",
    "check_can_fit",
    "fitted",
    "is_panel",
    "takes_confidence",
    "usable_source",
    "with_context",
]
