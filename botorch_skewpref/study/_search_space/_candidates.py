"""Reads a catalogue of candidates, and their labels, which are not inputs of the model."""

from __future__ import annotations

import math
import warnings
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from botorch.exceptions import InputDataError, InputDataWarning

from botorch_skewpref.study._search_space._options import Option
from botorch_skewpref.study._search_space._parameters import Categorical, Parameter, Value, infer

# With fewer candidates, a real input may well differ in all of them.
_MIN_CANDIDATES_TO_WARN = 10


def as_records(candidates: Any) -> list[Option]:
    """A DataFrame, or any sequence of dicts, as a list of dicts."""
    records = (
        candidates.to_dict("records") if hasattr(candidates, "itertuples") else list(candidates)
    )
    if not all(isinstance(record, Mapping) for record in records):
        raise InputDataError("`candidates` must be a list of dicts, or a DataFrame.")
    return records


def checked_labels(labels: Sequence[str], candidates: list[Option] | None) -> tuple[str, ...]:
    """The names of the labels, which every candidate must have."""
    if isinstance(labels, str):
        raise InputDataError(f"`labels` must be a list of names, such as [{labels!r}].")
    for name in labels:
        if not candidates or any(name not in candidate for candidate in candidates):
            raise InputDataError(f"The label {name!r} must be a key of every one of `candidates`.")
    return tuple(labels)


def label_value(value: Any) -> Value:
    """A label as a study can store it. A missing one is `None`, and an unusual one is text."""
    value = value.item() if isinstance(value, np.generic) else value
    if isinstance(value, float) and not math.isfinite(value):
        return None
    return value if isinstance(value, Value) else str(value)


def infer_parameters(candidates: list[Option], labels: Sequence[str]) -> dict[str, Parameter]:
    """The narrowest parameters that hold the candidates."""
    parameters = {}
    for name in (name for name in candidates[0] if name not in labels):
        try:
            parameters[name] = infer([candidate.get(name) for candidate in candidates])
        except InputDataError as error:
            raise InputDataError(f"The candidates' {name!r}: {error}") from error
    for name, parameter in parameters.items():
        distinct = len(parameter.values) if isinstance(parameter, Categorical) else 0
        if len(parameters) > 1 and distinct == len(candidates) >= _MIN_CANDIDATES_TO_WARN:
            warnings.warn(
                f"Every candidate has a {name!r} of its own, and each counts as an input. If it "
                f"only names them, give `labels=[{name!r}]`.",
                InputDataWarning,
                stacklevel=4,
            )
    return parameters
