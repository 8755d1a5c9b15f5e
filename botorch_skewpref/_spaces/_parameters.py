"""The kinds of parameter, and linear constraints among them."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any, TypeVar

from botorch.exceptions import InputDataError

from botorch_skewpref._answers import Ranking

Value = str | int | float | bool | None
Option = dict[str, Any]
_N = TypeVar("_N", int, float)
Answer = tuple[list[Option], Ranking]


def _plain(value: Any) -> Any:
    """NumPy's and torch's scalars as Python's."""
    return value.item() if getattr(value, "ndim", None) == 0 else value


def _number(value: Any, what: str) -> float:
    value = _plain(value)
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
    """A number from `low` to `high`.

    Args:
        low: The least value.
        high: The greatest value.
        log: Whether ratios matter rather than differences.
        step: If given, only `low` plus whole multiples of it are asked.
    """

    low: float
    high: float
    log: bool = False
    step: float | None = None

    def __post_init__(self) -> None:
        vars(self).update(low=_number(self.low, "`low`"), high=_number(self.high, "`high`"))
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
    """A whole number from `low` to `high`, both included.

    Args:
        low: The least value.
        high: The greatest value.
        log: Whether ratios matter rather than differences.
        step: Only `low` plus whole multiples of it are asked.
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
    """One of several values that have no order.

    Args:
        values: Distinct strings, numbers, booleans or `None`.
    """

    values: Sequence[Value]

    def __post_init__(self) -> None:
        if isinstance(self.values, str | set | frozenset):
            raise InputDataError(f"`values` must be a list, not {self.values!r}.")
        values = tuple(map(_plain, self.values))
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
        if (value := _plain(value)) not in self.values:
            raise InputDataError(f"{what} must be one of {list(self.values)}, not {value!r}.")
        return self.values[self.values.index(value)]


Parameter = Real | Integer | Categorical


@dataclass(frozen=True)
class Constraint:
    """Requires `low <= sum(coefficient * value) <= high` of every option that is asked.

    Args:
        coefficients: By name of `Real` or `Integer` parameter.
        low: The least sum, if any.
        high: The greatest sum, if any. It may equal `low`.

    Example:
        >>> Constraint({"sugar": 1, "honey": 1}, high=100)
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


def describe(option: Option, separator: str = ", ") -> str:
    """An option for a person to read."""
    return separator.join(f"{name} = {show(value)}" for name, value in option.items())


def show(value: Value) -> str:
    """A value for a person to read."""
    return f"{value:.6g}" if isinstance(value, float) else str(value)
