"""Named parameters, and their encoding as points."""

from botorch_skewpref._spaces._axes import Logarithms
from botorch_skewpref._spaces._parameters import (
    Answer,
    Categorical,
    Constraint,
    Integer,
    Option,
    Parameter,
    Real,
    describe,
    show,
)
from botorch_skewpref._spaces._space import Space, infer

__all__ = [
    "Answer",
    "Categorical",
    "Constraint",
    "Integer",
    "Logarithms",
    "Option",
    "Parameter",
    "Real",
    "Space",
    "describe",
    "infer",
    "show",
]
