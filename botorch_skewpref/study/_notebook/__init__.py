"""The notebook widget."""

from botorch_skewpref.study._notebook._widget import StudyWidget

__all__ = ["StudyWidget"]
