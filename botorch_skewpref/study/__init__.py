"""Studies with real people: named parameters, ask and tell, and saved answers."""

from botorch_skewpref._layouts import TableError
from botorch_skewpref._spaces import Categorical, Constraint, Integer, Real, Vector
from botorch_skewpref.study._panel import PanelReport
from botorch_skewpref.study._record import Query
from botorch_skewpref.study._report import RankedOption
from botorch_skewpref.study._storage import StudyError
from botorch_skewpref.study._study import Study

__all__ = [
    "Categorical",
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
