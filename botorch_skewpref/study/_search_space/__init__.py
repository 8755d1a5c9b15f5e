"""Named parameters, and their encoding as points."""

from botorch_skewpref.study._search_space._answer import Answer, answers_of, by_person
from botorch_skewpref.study._search_space._options import Option, copied, describe, show
from botorch_skewpref.study._search_space._parameters import (
    Categorical,
    Constraint,
    Integer,
    Parameter,
    Real,
    Vector,
    describe_parameters,
    infer,
    parameters_from,
    python_scalar,
)
from botorch_skewpref.study._search_space._space import Space, has_many_items

__all__ = [
    "Answer",
    "Categorical",
    "Constraint",
    "Integer",
    "Option",
    "Parameter",
    "Real",
    "Space",
    "Vector",
    "answers_of",
    "by_person",
    "copied",
    "describe",
    "describe_parameters",
    "has_many_items",
    "infer",
    "parameters_from",
    "python_scalar",
    "show",
]
