"""Studies with real people: named parameters, ask and tell, and saved answers."""

from botorch_skewpref._spaces import Categorical, Constraint, Integer, Real
from botorch_skewpref._tables import TableError
from botorch_skewpref.study._report import RankedOption
from botorch_skewpref.study._storage import StudyError
from botorch_skewpref.study._study import Query, Study

__all__ = [
    "Categorical",
    "Constraint",
    "Integer",
    "Query",
    "RankedOption",
    "Real",
    "Study",
    "StudyError",
    "TableError",
]
