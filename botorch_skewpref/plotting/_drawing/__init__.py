"""The axes, bands and slices that the plots of models and of studies share."""

from botorch_skewpref.plotting._drawing._axes import band, given_or_new, plain_log_ticks
from botorch_skewpref.plotting._drawing._slices import Slice, along, draw_slice, slice_axes

__all__ = ["Slice", "along", "band", "draw_slice", "given_or_new", "plain_log_ticks", "slice_axes"]
