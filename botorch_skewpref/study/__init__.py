"""Ask-and-tell studies with real people, on named parameters, with the answers saved to a file."""

from botorch_skewpref.study._record import Query
from botorch_skewpref.study._reports import ConfidenceReport, PanelReport, RankedOption
from botorch_skewpref.study._search_space import Categorical, Constraint, Integer, Real, Vector
from botorch_skewpref.study._storage import StudyError
from botorch_skewpref.study._study import Study
from botorch_skewpref.study._tables import TableError

__all__ = [
    "Categorical",
    "ConfidenceReport",
    "Constraint",
    "Integer",
    "PanelReport",
    "Query",
    "RankedOption",
    "Real",
    "Study",
    "StudyError",
    "TableError",
    "Vector",
]
