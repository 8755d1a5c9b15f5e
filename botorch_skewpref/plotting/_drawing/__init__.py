"""The axes, bands, checks and slices that the plots of models and of studies share."""

from botorch_skewpref.plotting._drawing._axes import band, given_or_new, plain_log_ticks
from botorch_skewpref.plotting._drawing._checks import checked_bounds, checked_option, refuse_batch
from botorch_skewpref.plotting._drawing._slices import Slice, along, draw_slice, slice_axes

__all__ = [
    "Slice",
    "along",
    "band",
    "checked_bounds",
    "checked_option",
    "draw_slice",
    "given_or_new",
    "plain_log_ticks",
    "refuse_batch",
    "slice_axes",
]
