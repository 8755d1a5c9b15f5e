"""Asks a study's questions in a notebook."""

from botorch_skewpref.study._notebook._widget import StudyWidget

__all__ = ["StudyWidget"]
