"""Options as named values, and as the points that strategies and models work on."""

from __future__ import annotations

import reprlib
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import asdict
from functools import cached_property
from typing import Any, cast

import torch
from botorch.exceptions import InputDataError
from gpytorch.kernels import Kernel
from torch import Tensor

from botorch_skewpref._utils import MAX_INPUTS, check_inputs, check_items, quick_copy
from botorch_skewpref.models._gp_prior import grouped_kernel, unit_lengthscale
from botorch_skewpref.strategies._optim import Box, Domain, Inequality, Pool
from botorch_skewpref.study._search_space._axes import (
    ItemPositions,
    Numbers,
    Positions,
    Steps,
    VectorPositions,
    axis_of,
)
from botorch_skewpref.study._search_space._candidates import (
    as_records,
    checked_labels,
    infer_parameters,
    label_value,
)
from botorch_skewpref.study._search_space._features import Features, item_kernel
from botorch_skewpref.study._search_space._options import Option, copied
from botorch_skewpref.study._search_space._parameters import (
    Categorical,
    Constraint,
    Integer,
    Parameter,
    Real,
    Vector,
    describe_parameters,
    parameters_from,
)


class Space:
    """Parameters, constraints and candidates.

    A point has one coordinate for each parameter, on that parameter's `Axis`.

    Args:
        parameters: By name. They can be inferred from `candidates`.
        constraints: What every option that is asked must satisfy.
        candidates: If given, the only options that may be asked.
        labels: Keys of the candidates that are returned with them, but are not inputs.
        context: Parameters that the options of one query share.
        exclusions: Combinations of values that no option asked may have.
        strict: Whether candidates must be within the parameters' ranges, or are left out if not.
    """

    def __init__(
        self,
        parameters: Mapping[str, Parameter] | None,
        constraints: Sequence[Constraint] = (),
        candidates: Any = None,
        labels: Sequence[str] = (),
        context: Sequence[str] = (),
        exclusions: Sequence[Option] = (),
        strict: bool = True,
    ) -> None:
        records = None if candidates is None else as_records(candidates)
        self.labels = checked_labels(labels, records)
        self.context = tuple(context)
        if parameters is None and records:
            parameters = infer_parameters(records, self.labels)
        self.parameters = _checked_parameters(parameters, bool(records), self.labels)
        self.constraints = tuple(constraints)
        self.exclusions = tuple(exclusions)
        constrained = {name for c in self.constraints for name in c.coefficients}
        for name in constrained:
            if not isinstance(self.parameters.get(name), Real | Integer):
                raise InputDataError(f"A constraint names {name!r}, not a Real or Integer.")
        self.candidates = None
        if records is not None:
            self.candidates = [
                self._cast(c, f"Candidate {i}", strict) for i, c in enumerate(records)
            ]
        self.axes = {
            name: axis_of(p, name in constrained, [c[name] for c in self.candidates or []])
            for name, p in self.parameters.items()
        }
        if items := _many_items(self.parameters):
            self.axes = dict.fromkeys(self.parameters, ItemPositions(items))

    @property
    def has_many_items(self) -> bool:
        """Whether its only parameter has too many categories for a one-hot encoding."""
        return has_many_items(self.parameters)

    def describe(self) -> dict[str, Any]:
        """The space in a form that JSON can store."""
        return {
            "parameters": describe_parameters(self.parameters),
            "constraints": [asdict(c) for c in self.constraints],
            "candidates": self.candidates,
            "labels": self.labels,
            "context": self.context,
            "exclusions": self.exclusions,
        }

    @classmethod
    def from_description(cls, description: dict[str, Any]) -> Space:
        """The inverse of `describe`. Format 1 had no labels, context or exclusions."""
        return cls(
            parameters_from(description["parameters"]),
            [Constraint(**fields) for fields in description["constraints"]],
            description["candidates"],
            description.get("labels", ()),
            description.get("context", ()),
            description.get("exclusions", ()),
        )

    def with_parameters(self, changes: Mapping[str, Parameter]) -> Space:
        """This space with other ranges or more categories, in which old options stay valid."""
        for name, new in changes.items():
            old = self.parameters.get(name)
            becomes_real = isinstance(old, Integer) and isinstance(new, Real)
            if type(new) is not type(old) and not becomes_real:
                raise InputDataError(
                    f"{name!r} is {old or 'no parameter'}, and cannot become {new!r}."
                )
            kept = getattr(new, "values", ())
            if lost := [value for value in getattr(old, "values", ()) if value not in kept]:
                raise InputDataError(f"{name!r} can gain categories, but not lose {lost}.")
        parameters = {**self.parameters, **changes}
        return Space(
            parameters,
            self.constraints,
            self.candidates,
            self.labels,
            self.context,
            self.exclusions,
            strict=False,
        )

    def difference_from(self, other: Space) -> str | None:
        """Say how this differs from `other`, if it does in more than order."""
        for name in (*self.parameters, *other.parameters):
            mine = self.parameters.get(name)
            theirs = other.parameters.get(name)
            if mine != theirs:
                return f"{name!r} is {mine or 'absent'} there, and {theirs or 'absent'} here"
        for part in ("constraints", "labels", "candidates"):
            if getattr(self, part) != getattr(other, part):
                return f"the {part} differ"
        return None

    def check(self, option: Any, what: str, bounded: bool = True) -> Option:
        """Return a copy of an option in plain Python values, or raise `InputDataError`.

        Labels that it lacks are those of the candidate that it equals, if any.
        """
        checked = self._cast(option, what, bounded)
        if self.candidates is not None:
            candidate = self._candidate_at(self.encode([checked])[0]) or {}
            checked |= {name: candidate.get(name) for name in self.labels if name not in option}
        return checked

    def check_values(self, values: Any, what: str, bounded: bool = True) -> Option:
        """Like `check`, for the values of any of the parameters."""
        if not isinstance(values, Mapping) or not values.keys() <= self.parameters.keys():
            raise InputDataError(
                f"{what} must be a dict of some of {list(self.parameters)}: {values!r}."
            )
        checked = {}
        for name, p in self.parameters.items():
            if name in values:
                value: Any = p._cast(values[name], f"{what}: {name!r}")
                if bounded and not _is_in_range(p, value):
                    raise InputDataError(f"{what}: {name!r} is {value}, outside {p}.")
                checked[name] = value
        return checked

    def is_in_range(self, values: Option) -> bool:
        """Whether checked values of any of the parameters lie within their ranges."""
        return all(_is_in_range(self.parameters[name], value) for name, value in values.items())

    def _cast(self, option: Any, what: str, bounded: bool) -> Option:
        if not isinstance(option, Mapping) or option.keys() - self.labels != self.parameters.keys():
            raise InputDataError(
                f"{what} must be a dict of {list(self.parameters)}: {reprlib.repr(option)}."
            )
        values = self.check_values({name: option[name] for name in self.parameters}, what, bounded)
        return {name: label_value(option.get(name)) for name in self.labels} | values

    def _candidate_at(self, point: Tensor) -> Option | None:
        position = self._positions.get(tuple(point.tolist()))
        if position is None or self.candidates is None:
            return None
        return copied(self.candidates[position])

    @cached_property
    def _positions(self) -> dict[tuple[float, ...], int]:
        """The first candidate at each point."""
        return {tuple(point): i for i, point in reversed(list(enumerate(self._pool.tolist())))}

    def encode(self, options: Sequence[Option]) -> Tensor:
        """Turn `n` options into `n x d` points."""
        rows = [[axis.encode(o[name]) for name, axis in self.axes.items()] for o in options]
        return torch.tensor(rows, dtype=torch.float64).view(-1, len(self.parameters))

    def decode(self, point: Tensor) -> Option:
        """Turn a feasible `d`-dim point into an option."""
        if candidate := self._candidate_at(point):
            return candidate
        coordinates = zip(self.axes.items(), point.tolist(), strict=True)
        return {name: axis.decode(x) for (name, axis), x in coordinates}

    @cached_property
    def bounds(self) -> Tensor:
        """The `2 x d` bounds of the points."""
        return torch.tensor([axis.ends for axis in self.axes.values()], dtype=torch.float64).T

    def box(self, fixed: Option | None = None) -> Box:
        """The points within the ranges and the constraints that have the `fixed` values."""
        names = list(self.axes)
        held = {names.index(n): self.axes[n].encode(value) for n, value in (fixed or {}).items()}
        free = [(j, axis) for j, axis in enumerate(self.axes.values()) if j not in held]
        box = Box(
            self.bounds,
            [row for constraint in self.constraints for row in self._inequalities(constraint)],
            fixed_features=held,
            integers=[j for j, axis in free if isinstance(axis, Steps)],
            categoricals=[j for j, axis in free if isinstance(axis, Positions | VectorPositions)],
            log_shifts={j: axis.log_shift for j, axis in free if axis.log_shift is not None},
        )
        return box.filtered(self._is_not_excluded) if self.exclusions else box

    def domain(self, fixed: Option | None = None) -> Domain:
        """The feasible points that have the `fixed` values."""
        box = self.box(fixed)
        if self.candidates is None and not self.has_many_items:
            return box
        return Pool(self._pool[box.contains(self._pool)], self.transform())

    def transform(self) -> Features:
        """The input transform of a model of these points."""
        return quick_copy(self._features, {})

    def kernel(self) -> Kernel | None:
        """The kernel of such a model, unless that is the default."""
        if self.has_many_items:
            return item_kernel()
        if not self._features.tables:
            return None
        return grouped_kernel(
            self._features.groups, unit_lengthscale(self._features.num_parameters)
        )

    @cached_property
    def _features(self) -> Features:
        return Features(list(self.axes.values()), self.bounds)

    @cached_property
    def _pool(self) -> Tensor:
        if self.candidates is None and (items := _many_items(self.parameters)):
            return torch.arange(len(items.values), dtype=torch.float64).unsqueeze(-1)
        return self.encode(self.candidates or [])

    def _is_not_excluded(self, X: Tensor) -> Tensor:
        names = list(self.axes)
        allowed = torch.ones(len(X), dtype=torch.bool)
        for values in self.exclusions:
            matches = [X[:, names.index(n)] == self.axes[n].encode(v) for n, v in values.items()]
            allowed &= ~torch.stack(matches).all(0)
        return allowed

    def _inequalities(self, constraint: Constraint) -> Iterator[Inequality]:
        """A constraint on values, as BoTorch's inequalities on coordinates."""
        indices = torch.tensor([list(self.axes).index(name) for name in constraint.coefficients])
        terms = [(c, cast(Numbers, self.axes[n])) for n, c in constraint.coefficients.items()]
        slopes = torch.tensor([c * axis.unit for c, axis in terms], dtype=torch.float64)
        constant = sum(c * axis.origin for c, axis in terms)
        for sign, end in ((1, constraint.low), (-1, constraint.high)):
            if end is not None:
                yield indices, sign * slopes, sign * (end - constant)


def has_many_items(parameters: Mapping[str, Parameter]) -> bool:
    """Whether the options are only names, and too many for each to be an input."""
    return _many_items(parameters) is not None


def _many_items(parameters: Mapping[str, Parameter]) -> Categorical | None:
    """The only parameter, if it has more categories than can be inputs."""
    first, *others = parameters.values()
    if others or not isinstance(first, Categorical) or len(first.values) <= MAX_INPUTS:
        return None
    return first


def _is_in_range(parameter: Parameter, value: Any) -> bool:
    return not isinstance(parameter, Real | Integer) or parameter.low <= value <= parameter.high


def _checked_parameters(
    parameters: Any, has_candidates: bool, labels: Sequence[str]
) -> dict[str, Parameter]:
    if not isinstance(parameters, Mapping) or not parameters:
        raise InputDataError("Give `space`, a dict of parameters by name, or `candidates`.")
    for name, parameter in parameters.items():
        if not isinstance(name, str) or not isinstance(parameter, Parameter):
            raise InputDataError(
                f"`space` must map names to Real, Integer or Categorical, not {name!r} "
                f"to {parameter!r}."
            )
        if name in labels:
            raise InputDataError(f"{name!r} cannot be both a parameter and a label.")
        if isinstance(parameter, Vector) and not has_candidates:
            raise InputDataError(f"{name!r} is a Vector, whose values must come from `candidates`.")
    sizes = [len(p.values) if isinstance(p, Categorical) else 1 for p in parameters.values()]
    check = check_items if _many_items(parameters) else check_inputs
    check(sum(sizes))
    return dict(parameters)
