"""Learns what many people have in common, and how they differ."""

from botorch_skewpref._hierarchy._basis import BasisMean
from botorch_skewpref._hierarchy._frame import ROWS_TO_POOL, Frame
from botorch_skewpref._hierarchy._hierarchy import Hierarchy
from botorch_skewpref._hierarchy._message import PersonPrior

__all__ = ["ROWS_TO_POOL", "BasisMean", "Frame", "Hierarchy", "PersonPrior"]
