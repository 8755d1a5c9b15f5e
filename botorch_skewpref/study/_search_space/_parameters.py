"""The kinds of parameter, and linear constraints among them."""

from __future__ import annotations

import math
import reprlib
from collections.abc import Hashable, Mapping, Sequence
from dataclasses import asdict, dataclass
from numbers import Integral
from numbers import Real as Number
from typing import Any, TypeVar

import numpy as np
from botorch.exceptions import InputDataError

from botorch_skewpref._utils import MAX_VECTOR_SIZE, check_count, check_limit

Value = str | int | float | bool | None
_N = TypeVar("_N", int, float)
_MAX_CATEGORIES_LISTED = 30


def python_scalar(value: Any) -> Any:
    """NumPy's and torch's scalars as Python's."""
    return value.item() if getattr(value, "ndim", None) == 0 else value


def _number(value: Any, what: str) -> float:
    value = python_scalar(value)
    if isinstance(value, bool) or not isinstance(value, int | float) or not abs(value) < 1e150:
        raise InputDataError(f"{what} must be a finite number, not {value!r}.")
    return float(value)


def _whole(value: Any, what: str) -> int:
    number = _number(value, what)
    if not number.is_integer() or abs(number) >= 2**52:
        raise InputDataError(f"{what} must be a whole number below 2**52, not {value!r}.")
    return int(number)


def _on_scale(number: _N, log: bool, what: str) -> _N:
    if log and number <= 0:
        raise InputDataError(f"{what} must be positive on a log scale, not {number!r}.")
    return number


@dataclass(frozen=True)
class Real:
    """A real parameter from `low` to `high`.

    Args:
        low: The least value.
        high: The greatest value.
        log: Whether to model and search it on a logarithmic scale.
        step: If given, only `low` plus whole multiples of it are asked.

    Raises:
        InputDataError: If a number is not finite, `low` is not below `high`, `low` is not positive
            on a log scale, or `step` is not positive or exceeds the range.

    Example:
        >>> study = Study({"sugar": Real(0, 50, step=0.5), "minutes": Real(0.5, 10, log=True)})
    """

    low: float
    high: float
    log: bool = False
    step: float | None = None

    def __post_init__(self) -> None:
        vars(self).update(low=_number(self.low, "`low`"))
        vars(self).update(high=_number(self.high, "`high`"))
        if self.low >= self.high or (self.log and self.low <= 0):
            raise InputDataError(f"{self} needs low < high, and low > 0 on a log scale.")
        if self.step is not None:
            vars(self).update(step=_number(self.step, "`step`"))
            size = max(abs(self.low), abs(self.high))
            if not 1e-12 * size < self.step <= (self.high - self.low) * (1 + 1e-9):
                raise InputDataError(f"{self} needs a positive step that fits within its range.")

    def _cast(self, value: Any, what: str) -> float:
        return _on_scale(_number(value, what), self.log, what)


@dataclass(frozen=True)
class Integer:
    """An integer parameter from `low` to `high`, both included.

    Args:
        low: The least value.
        high: The greatest value.
        log: Whether to model and search it on a logarithmic scale.
        step: Only `low` plus whole multiples of it are asked.

    Raises:
        InputDataError: If a number is not whole, `low` is above `high`, `low` is not positive on a
            log scale, or `step` is below 1.

    Example:
        >>> study = Study({"temperature": Integer(60, 100, step=5)})
    """

    low: int
    high: int
    log: bool = False
    step: int = 1

    def __post_init__(self) -> None:
        vars(self).update({k: _whole(getattr(self, k), f"`{k}`") for k in ("low", "high", "step")})
        if self.low > self.high or self.step < 1 or (self.log and self.low <= 0):
            raise InputDataError(
                f"{self} needs low <= high, step >= 1, and low > 0 on a log scale."
            )

    def _cast(self, value: Any, what: str) -> int:
        return _on_scale(_whole(value, what), self.log, what)


@dataclass(frozen=True)
class Categorical:
    """A parameter that takes one of several unordered values.

    Args:
        values: A list of distinct strings, finite numbers, booleans or `None`.

    Raises:
        InputDataError: If `values` is a string or a set, is empty, or holds a duplicate or a value
            of another type.

    Example:
        >>> study = Study({"tea": Categorical(["green", "black", "mint"])})
    """

    values: Sequence[Value]

    def __post_init__(self) -> None:
        if isinstance(self.values, str | set | frozenset):
            raise InputDataError(f"`values` must be a list, not {self.values!r}.")
        values = tuple(map(python_scalar, self.values))
        for value in values:
            finite = not isinstance(value, float) or math.isfinite(value)
            if not (isinstance(value, Value) and finite):
                raise InputDataError(
                    f"A category must be a string, number, boolean or None, not {value!r}."
                )
        if not values or len(set(values)) < len(values):
            raise InputDataError(f"`values` must be distinct and not empty: {values!r}.")
        vars(self).update(values=values)

    def _cast(self, value: Any, what: str) -> Value:
        value = python_scalar(value)
        try:
            return self.values[self.values.index(value)]
        except ValueError:
            raise InputDataError(
                f"{what} must be one of {self._listed()}, not {value!r}."
            ) from None

    def _listed(self) -> str:
        more = len(self.values) - _MAX_CATEGORIES_LISTED
        listed = str(list(self.values[:_MAX_CATEGORIES_LISTED]))
        return f"{listed} and {more:,} more" if more > 0 else listed


@dataclass(frozen=True)
class Vector:
    """A list of numbers that describes a candidate, such as an embedding.

    Its numbers share one lengthscale. A study infers it from its `candidates`.

    Args:
        size: The length of the list.

    Raises:
        ValueError: If `size` is not a positive integer.
        UnsupportedError: If `size` is above 4,096.

    Example:
        >>> Study(candidates=[{"embedding": [0.1, 0.9]}, {"embedding": [0.7, 0.2]}]).space
        {'embedding': Vector(size=2)}
    """

    size: int

    def __post_init__(self) -> None:
        check_count("size", self.size, least=1)
        check_limit(self.size, MAX_VECTOR_SIZE, "numbers in a vector", "reduce them first")

    def _cast(self, value: Any, what: str) -> list[float]:
        try:
            numbers = np.asarray(value, float)
        except (TypeError, ValueError):
            numbers = np.empty(0)
        if numbers.shape != (self.size,) or not np.isfinite(numbers).all():
            raise InputDataError(
                f"{what} must be {self.size} finite numbers, not {reprlib.repr(value)}."
            )
        return numbers.tolist()


Parameter = Real | Integer | Categorical | Vector


def infer(values: Sequence[Any]) -> Parameter:
    """The narrowest parameter that holds `values`."""
    if isinstance(values[0], list | tuple) or getattr(values[0], "ndim", 0) > 0:
        return Vector(len(values[0]))
    if all(isinstance(v, Number) and not isinstance(v, bool) for v in values):
        if all(isinstance(v, Integral) for v in values):
            return Integer(min(values), max(values))
        if min(values) != max(values) or any(map(math.isnan, values)):
            return Real(np.min(values), np.max(values))
    hashable = all(isinstance(v, Hashable) for v in values)
    return Categorical(list(dict.fromkeys(values)) if hashable else values)


@dataclass(frozen=True)
class Constraint:
    """A linear constraint, `low <= sum(coefficient * value) <= high`, on every option asked.

    Args:
        coefficients: The coefficient of each `Real` or `Integer` parameter involved, by name.
        low: The least sum, if any.
        high: The greatest sum, if any. It may equal `low`, for an equality.

    Raises:
        InputDataError: If a number is not finite, no coefficient is nonzero, or neither `low` nor
            `high` is given.

    Example:
        >>> at_most_60 = Constraint({"sugar": 1, "honey": 1}, high=60)
        >>> study = Study({"sugar": Real(0, 50), "honey": Real(0, 50)}, constraints=[at_most_60])
    """

    coefficients: Mapping[str, float]
    low: float | None = None
    high: float | None = None

    def __post_init__(self) -> None:
        terms = {k: _number(c, f"The coefficient of {k!r}") for k, c in self.coefficients.items()}
        given = {"low": self.low, "high": self.high}
        ends = {k: _number(end, f"`{k}`") for k, end in given.items() if end is not None}
        if not ends or not any(terms.values()):
            raise InputDataError("A constraint needs a coefficient, and `low` or `high`.")
        vars(self).update(ends, coefficients=terms)


_KINDS: dict[str, type] = {
    "real": Real,
    "integer": Integer,
    "categorical": Categorical,
    "vector": Vector,
}


def describe_parameters(parameters: Mapping[str, Parameter]) -> list[dict[str, Any]]:
    """Parameters in a form that JSON can store."""
    kinds = {cls: kind for kind, cls in _KINDS.items()}
    return [{"name": name, "kind": kinds[type(p)], **asdict(p)} for name, p in parameters.items()]


def parameters_from(description: list[dict[str, Any]]) -> dict[str, Parameter]:
    """The inverse of `describe_parameters`."""
    parameters = {}
    for fields in map(dict, description):
        name = fields.pop("name")
        kind = fields.pop("kind")
        parameters[name] = _KINDS[kind](**fields)
    return parameters
