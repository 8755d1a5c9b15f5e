"""How the values of one parameter become the coordinates of a point."""

from __future__ import annotations

import math
from abc import ABC, abstractmethod
from collections.abc import Sequence
from decimal import Decimal
from typing import Any

import numpy as np
import torch
from botorch.exceptions import InputDataError

from botorch_skewpref._utils import distinct_rows
from botorch_skewpref.study._search_space._parameters import (
    Categorical,
    Integer,
    Parameter,
    Real,
    Vector,
)


class Axis(ABC):
    """One parameter's coordinate.

    Attributes:
        ends: The least and the greatest feasible coordinate.
        log_shift: On a log scale, what is added to the coordinate before its logarithm is taken.
    """

    ends: tuple[float, float]
    log_shift: float | None = None

    @abstractmethod
    def encode(self, value: Any) -> float:
        """The coordinate of a value."""

    @abstractmethod
    def decode(self, coordinate: float) -> Any:
        """The value at a feasible coordinate."""


class Positions(Axis):
    """A category's position in the list."""

    def __init__(self, parameter: Categorical) -> None:
        self.values = parameter.values
        self._positions = {value: i for i, value in enumerate(self.values)}
        self.ends = 0, len(self.values) - 1

    def encode(self, value: Any) -> float:
        return self._positions[value]

    def decode(self, coordinate: float) -> Any:
        return self.values[round(coordinate)]


class ItemPositions(Positions):
    """An item's position in a list that is too long for a one-hot encoding."""


class VectorPositions(Axis):
    """A vector's position among those of the candidates, which keeps points short."""

    def __init__(self, vectors: Sequence[list[float]]) -> None:
        self.vectors = distinct_rows(torch.from_numpy(np.array(vectors)))
        self._positions = {row.tobytes(): i for i, row in enumerate(self.vectors.numpy())}
        self.ends = 0, len(self.vectors) - 1

    def encode(self, value: Any) -> float:
        if (position := self._positions.get(np.array(value).tobytes())) is None:
            raise InputDataError("A vector must be that of one of the candidates.")
        return position

    def decode(self, coordinate: float) -> Any:
        return self.vectors[round(coordinate)].tolist()


class Logarithms(Axis):
    """A number's logarithm."""

    def __init__(self, parameter: Real) -> None:
        self._low = parameter.low
        self._high = parameter.high
        self.ends = math.log(parameter.low), math.log(parameter.high)

    def encode(self, value: Any) -> float:
        return math.log(value)

    def decode(self, coordinate: float) -> Any:
        return min(max(math.exp(coordinate), self._low), self._high)


class Numbers(Axis):
    """The number itself. A value is `origin + unit * coordinate`, as constraints need."""

    origin = 0.0
    unit = 1.0

    def __init__(self, parameter: Real | Integer) -> None:
        self.ends = parameter.low, parameter.high
        self.log_shift = 0.0 if parameter.log else None

    def encode(self, value: Any) -> float:
        return value

    def decode(self, coordinate: float) -> Any:
        low, high = self.ends
        return min(max(coordinate, low), high)


class Steps(Numbers):
    """A count of steps, so that rounding is part of the search. A step of 1 counts from 0."""

    def __init__(self, parameter: Real | Integer) -> None:
        # Decimal arithmetic keeps 0.1 + 2 * 0.1 from printing as 0.30000000000000004.
        low = Decimal(repr(parameter.low))
        high = Decimal(repr(parameter.high))
        step = Decimal(repr(parameter.step))
        first = math.floor(low / step)
        self._origin = low - first * step
        self._step = step
        self._type = type(parameter.low)
        self.origin = float(self._origin)
        self.unit = float(step)
        self.ends = first, first + math.floor((high - low) / step + Decimal("1e-9"))
        self.log_shift = self.origin / self.unit if parameter.log else None
        self._high = parameter.high

    def encode(self, value: Any) -> float:
        count = (value - self.origin) / self.unit
        nearest = round(count)
        return nearest if math.isclose(count, nearest, rel_tol=1e-14, abs_tol=1e-9) else count

    def decode(self, coordinate: float) -> Any:
        return min(self._type(self._origin + round(coordinate) * self._step), self._high)


def axis_of(parameter: Parameter, constrained: bool, values: Sequence[Any]) -> Axis:
    """The axis of a parameter, given any candidates' `values` of it.

    One that is `constrained` stays linear, as its constraint is.
    """
    if isinstance(parameter, Vector):
        return VectorPositions(values)
    if isinstance(parameter, Categorical):
        return Positions(parameter)
    if isinstance(parameter, Integer) or parameter.step is not None:
        return Steps(parameter)
    return Logarithms(parameter) if parameter.log and not constrained else Numbers(parameter)
