"""Learns what many people have in common, and how they differ."""

from botorch_skewpref.models._hierarchical._basis import Basis, BasisMean
from botorch_skewpref.models._hierarchical._message import PersonPrior
from botorch_skewpref.models._hierarchical._model import HierarchicalModel
from botorch_skewpref.models._hierarchical._shared_features import SharedFeatures

__all__ = ["Basis", "BasisMean", "HierarchicalModel", "PersonPrior", "SharedFeatures"]
