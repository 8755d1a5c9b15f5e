"""Options as named values, and as the points that strategies and models work on."""

from __future__ import annotations

import math
import numbers
from collections.abc import Mapping, Sequence
from dataclasses import asdict
from functools import cached_property
from typing import Any

import torch
from botorch.exceptions import InputDataError
from botorch.models.transforms.input import InputTransform
from torch import Tensor

from botorch_skewpref._domains import Box, Domain, Pool
from botorch_skewpref._spaces._parameters import (
    Categorical,
    Constraint,
    Integer,
    Option,
    Parameter,
    Real,
)
from botorch_skewpref._support import check_inputs

_KINDS: dict[str, type] = {"real": Real, "integer": Integer, "categorical": Categorical}
# Two categories then lie about as far apart as two random values of a number.
_ONE_HOT = 1 / 3


class Space:
    """Parameters, constraints and candidates.

    A point has one coordinate for each parameter: a number, a category's position, or a
    logarithm. A log-scaled number in a constraint stays a number, to keep that linear.
    """

    def __init__(
        self,
        parameters: Mapping[str, Parameter] | None,
        constraints: Sequence[Constraint] = (),
        candidates: Sequence[Option] | None = None,
    ) -> None:
        if candidates is not None and not all(isinstance(c, Mapping) for c in candidates):
            raise InputDataError("`candidates` must be a list of dicts.")
        if parameters is None and candidates:
            parameters = {n: infer([c.get(n) for c in candidates]) for n in candidates[0]}
        if not isinstance(parameters, Mapping) or not parameters:
            raise InputDataError("Give `space`, a dict of parameters by name, or `candidates`.")
        for name, parameter in parameters.items():
            if not isinstance(name, str) or not isinstance(parameter, Parameter):
                raise InputDataError(
                    f"`space` must map names to Real, Integer or Categorical, not {name!r} "
                    f"to {parameter!r}."
                )
        self.parameters, self.constraints = dict(parameters), tuple(constraints)
        check_inputs(sum(_columns(p) for p in parameters.values()))
        constrained = {name for c in self.constraints for name in c.coefficients}
        for name in constrained:
            if not isinstance(self.parameters.get(name), Real | Integer):
                raise InputDataError(f"A constraint names {name!r}, not a Real or Integer.")
        self._logs = {n for n, p in parameters.items() if isinstance(p, Real) and p.log}
        self.in_logs = self._logs - constrained
        self.candidates = None
        if candidates is not None:
            self.candidates = [self.check(c, f"Candidate {i}") for i, c in enumerate(candidates)]

    def describe(self) -> dict[str, Any]:
        """The space as JSON's types."""
        kinds = {cls: kind for kind, cls in _KINDS.items()}
        return {
            "parameters": [
                {"name": name, "kind": kinds[type(p)], **asdict(p)}
                for name, p in self.parameters.items()
            ],
            "constraints": [asdict(c) for c in self.constraints],
            "candidates": self.candidates,
        }

    @classmethod
    def from_description(cls, description: dict[str, Any]) -> Space:
        """The inverse of `describe`."""
        parameters = {}
        for fields in map(dict, description["parameters"]):
            name, kind = fields.pop("name"), fields.pop("kind")
            parameters[name] = _KINDS[kind](**fields)
        constraints = [Constraint(**fields) for fields in description["constraints"]]
        return cls(parameters, constraints, description["candidates"])

    def difference_from(self, other: Space) -> str | None:
        """Say how this differs from `other`, if it does in more than order."""
        for name in (*self.parameters, *other.parameters):
            mine, theirs = self.parameters.get(name), other.parameters.get(name)
            if mine != theirs:
                return f"{name!r} is {mine or 'absent'} there, and {theirs or 'absent'} here"
        for part in ("constraints", "candidates"):
            if getattr(self, part) != getattr(other, part):
                return f"the {part} differ"
        return None

    def check(self, option: Any, what: str, bounded: bool = True) -> Option:
        """Return a copy of an option in plain Python values, or say what is wrong with it."""
        if not isinstance(option, Mapping) or option.keys() != self.parameters.keys():
            raise InputDataError(f"{what} must be a dict of {list(self.parameters)}: {option!r}.")
        checked = {}
        for name, p in self.parameters.items():
            value: Any = p._cast(option[name], f"{what}: {name!r}")
            if bounded and not isinstance(p, Categorical) and not p.low <= value <= p.high:
                raise InputDataError(f"{what}: {name!r} is {value}, outside {p}.")
            checked[name] = value
        return checked

    def encode(self, options: Sequence[Option]) -> Tensor:
        """Turn `n` options into `n x d` points."""
        rows = [[self._coordinate(name, o[name]) for name in self.parameters] for o in options]
        return torch.tensor(rows, dtype=torch.float64).view(-1, len(self.parameters))

    def decode(self, point: Tensor) -> Option:
        """Turn a feasible `d`-dim point into an option."""
        if self.candidates is not None:
            return dict(self.candidates[int((self._pool == point).all(-1).nonzero()[0])])
        option: Option = {}
        for (name, p), x in zip(self.parameters.items(), point.tolist(), strict=True):
            if isinstance(p, Real):
                option[name] = min(max(math.exp(x) if name in self.in_logs else x, p.low), p.high)
            else:
                option[name] = round(x) if isinstance(p, Integer) else p.values[round(x)]
        return option

    @cached_property
    def bounds(self) -> Tensor:
        """The `2 x d` bounds of the points."""
        ends = {
            name: (p.values[0], p.values[-1]) if isinstance(p, Categorical) else (p.low, p.high)
            for name, p in self.parameters.items()
        }
        return self.encode([{name: end[side] for name, end in ends.items()} for side in (0, 1)])

    @cached_property
    def domain(self) -> Domain:
        """The feasible points."""
        position = {name: j for j, name in enumerate(self.parameters)}
        inequalities = [
            (
                torch.tensor([position[name] for name in c.coefficients]),
                sign * torch.tensor(list(c.coefficients.values()), dtype=torch.float64),
                sign * end,
            )
            for c in self.constraints
            for sign, end in ((1, c.low), (-1, c.high))
            if end is not None
        ]
        integers, categoricals = (
            [j for j, p in enumerate(self.parameters.values()) if isinstance(p, kind)]
            for kind in (Integer, Categorical)
        )
        box = Box(self.bounds, inequalities, None, integers, categoricals)
        return box if self.candidates is None else Pool(self._pool[box.contains(self._pool)])

    def transform(self) -> InputTransform:
        """The input transform of a model of these points."""
        logs = [name in self._logs - self.in_logs for name in self.parameters]
        return _Features(list(self.parameters.values()), self.bounds, logs)

    @cached_property
    def _pool(self) -> Tensor:
        return self.encode(self.candidates or [])

    def _coordinate(self, name: str, value: Any) -> float:
        p = self.parameters[name]
        if isinstance(p, Categorical):
            return p.values.index(value)
        return math.log(value) if name in self.in_logs else value


def infer(values: Sequence[Any]) -> Parameter:
    """The narrowest parameter that holds `values`."""
    if all(isinstance(v, numbers.Real) and not isinstance(v, bool) for v in values):
        if all(isinstance(v, numbers.Integral) for v in values):
            return Integer(min(values), max(values))
        if min(values) < max(values):
            return Real(min(values), max(values))
    return Categorical([v for i, v in enumerate(values) if values.index(v) == i])


def _columns(parameter: Parameter) -> int:
    return len(parameter.values) if isinstance(parameter, Categorical) else 1


class _Features(InputTransform):
    """Scales numbers to the unit interval, and spreads each category over indicators."""

    transform_on_train = transform_on_eval = transform_on_fantasize = True
    source: Tensor
    level: Tensor
    log: Tensor
    ends: Tensor

    def __init__(self, parameters: list[Parameter], bounds: Tensor, logs: list[bool]) -> None:
        super().__init__()
        columns = [
            (j, level if isinstance(p, Categorical) else -1)
            for j, p in enumerate(parameters)
            for level in range(_columns(p))
        ]
        source, level = torch.tensor(columns).T.clone()
        self.register_buffer("source", source)
        self.register_buffer("level", level)
        self.register_buffer("log", torch.tensor(logs))
        self.register_buffer("ends", self._take_logs(bounds))

    def transform(self, X: Tensor) -> Tensor:
        low, high = self.ends
        unit = (self._take_logs(X) - low) / (high - low).where(high > low, 1)
        indicators = _ONE_HOT * (X[..., self.source].round() == self.level).to(X)
        return unit[..., self.source].where(self.level < 0, indicators)

    def _take_logs(self, X: Tensor) -> Tensor:
        return X.where(self.log, 1).log().where(self.log, X)
