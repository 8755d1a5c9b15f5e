"""Options as named values, and as the points that strategies and models work on."""

from __future__ import annotations

import numbers
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import asdict
from functools import cached_property
from typing import Any, cast

import torch
from botorch.exceptions import InputDataError
from botorch.models.transforms.input import InputTransform
from torch import Tensor

from botorch_skewpref._domains import Box, Domain, Inequality, Pool
from botorch_skewpref._spaces._axes import Numbers, Positions, Steps, axis_of
from botorch_skewpref._spaces._features import Features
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


class Space:
    """Parameters, constraints and candidates.

    A point has one coordinate for each parameter, on that parameter's `Axis`.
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
        self.axes = {name: axis_of(p, name in constrained) for name, p in parameters.items()}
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
        rows = [[axis.encode(o[name]) for name, axis in self.axes.items()] for o in options]
        return torch.tensor(rows, dtype=torch.float64).view(-1, len(self.parameters))

    def decode(self, point: Tensor) -> Option:
        """Turn a feasible `d`-dim point into an option."""
        if self.candidates is not None:
            return dict(self.candidates[int((self._pool == point).all(-1).nonzero()[0])])
        coordinates = zip(self.axes.items(), point.tolist(), strict=True)
        return {name: axis.decode(x) for (name, axis), x in coordinates}

    @cached_property
    def bounds(self) -> Tensor:
        """The `2 x d` bounds of the points."""
        return torch.tensor([axis.ends for axis in self.axes.values()], dtype=torch.float64).T

    @cached_property
    def domain(self) -> Domain:
        """The feasible points."""
        axes = list(enumerate(self.axes.values()))
        box = Box(
            self.bounds,
            [row for constraint in self.constraints for row in self._inequalities(constraint)],
            integers=[j for j, axis in axes if isinstance(axis, Steps)],
            categoricals=[j for j, axis in axes if isinstance(axis, Positions)],
            log_shifts={j: axis.log_shift for j, axis in axes if axis.log_shift is not None},
        )
        return box if self.candidates is None else Pool(self._pool[box.contains(self._pool)])

    def transform(self) -> InputTransform:
        """The input transform of a model of these points."""
        return Features(list(self.axes.values()), self.bounds)

    @cached_property
    def _pool(self) -> Tensor:
        return self.encode(self.candidates or [])

    def _inequalities(self, constraint: Constraint) -> Iterator[Inequality]:
        """A constraint on values, as BoTorch's inequalities on coordinates."""
        indices = torch.tensor([list(self.axes).index(name) for name in constraint.coefficients])
        terms = [(c, cast(Numbers, self.axes[n])) for n, c in constraint.coefficients.items()]
        slopes = torch.tensor([c * axis.unit for c, axis in terms], dtype=torch.float64)
        constant = sum(c * axis.origin for c, axis in terms)
        for sign, end in ((1, constraint.low), (-1, constraint.high)):
            if end is not None:
                yield indices, sign * slopes, sign * (end - constant)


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
