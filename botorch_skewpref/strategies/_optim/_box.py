"""A box of continuous, integer and categorical inputs, perhaps cut by constraints."""

from __future__ import annotations

import math
from collections.abc import Callable, Mapping, Sequence
from copy import copy
from functools import cached_property, reduce

import torch
from botorch.exceptions import InputDataError
from torch import Tensor

from botorch_skewpref._utils import checked_points
from botorch_skewpref.strategies._optim._constraints import Inequality, Polytope
from botorch_skewpref.strategies._optim._domain import Domain, TooFewOptionsError
from botorch_skewpref.strategies._optim._evolution import cycle_to
from botorch_skewpref.strategies._optim._projection import project

# Options closer than this share of each input's range look the same to a person.
_RESOLUTION = 1e-3


class Box(Domain):
    """Categories are coded as whole numbers, and a fixed feature as equal bounds.

    An input in `log_shifts` is sampled and moved evenly in the logarithm of itself plus its shift.
    """

    _filters: tuple[Callable[[Tensor], Tensor], ...] = ()
    _unfiltered: Box

    def __init__(
        self,
        bounds: Tensor,
        constraints: Sequence[Inequality] | None = None,
        fixed_features: Mapping[int, float] | None = None,
        integers: Sequence[int] = (),
        categoricals: Sequence[int] = (),
        log_shifts: Mapping[int, float] | None = None,
    ) -> None:
        self.bounds = _checked_bounds(bounds, fixed_features or {})
        self._categorical = self._mask(categoricals)
        self.discrete = self._mask(integers) | self._categorical
        self.mixed = bool(integers or categoricals)
        self._log_shifts = dict(log_shifts or {})
        self.polytope = Polytope(constraints, self.bounds) if constraints else None
        self.width = self.bounds[1] - self.bounds[0]
        if self.polytope is not None:
            extent = self._vertices.amax(0) - self._vertices.amin(0)
            self.width = extent.where(self.polytope.A.any(0), self.width)
        self.resolution = (_RESOLUTION * self.width).where(~self.discrete, 0.5)

    def contains(self, X: Tensor) -> Tensor:
        inside = ((self.bounds[0] <= X) & (self.bounds[1] >= X)).all(-1)
        if self.mixed:
            inside &= (~self.discrete | (X == X.round())).all(-1)
        if self.polytope is not None:
            inside &= self.polytope.contains(X)
        for keep in self._filters:
            inside &= keep(X.reshape(-1, self.dim)).view(inside.shape)
        return inside

    def filtered(self, keep: Callable[[Tensor], Tensor]) -> Box:
        box = copy(self)
        box._filters = (*self._filters, keep)
        box._unfiltered = self
        return box

    @property
    def is_filtered(self) -> bool:
        """Whether a filter cuts parts out of the box."""
        return bool(self._filters)

    def around(self, centre: Tensor, radius: float) -> Box:
        unit = self.to_unit(centre)
        ends = self._from_unit(torch.stack([unit - radius, unit + radius]).clamp(0, 1))
        # An integer can always move by one.
        low, high = ends
        widened = torch.stack([low.minimum(centre - 1).ceil(), high.maximum(centre + 1).floor()])
        ends = self.bounds.where(self._categorical, widened.where(self.discrete, ends))
        constraints = None if self.polytope is None else self.polytope.as_botorch()
        box = Box(
            ends.clamp(*self.bounds),
            constraints,
            integers=self.discrete.nonzero()[:, 0].tolist(),
            categoricals=self._categorical.nonzero()[:, 0].tolist(),
            log_shifts=self._log_shifts,
        )
        return reduce(Box.filtered, self._filters, box)

    def sample(self, n: int) -> Tensor:
        if self._filters:
            return self._sample_filtered(n)
        if self.polytope is None:
            return self._uniform(n)
        X = self._uniform(16 * n)
        X = X[self.contains(X)][:n]
        if len(X) == n:
            return X
        # The set is thin, as when shares must sum to 1: take random walks from its vertices.
        vertices = self._vertices
        walkers = vertices[torch.randint(len(vertices), (n,))]
        weights = torch.rand(n, len(vertices), dtype=X.dtype).to(X).log().square()
        blends = self._snap((weights / weights.sum(-1, keepdim=True)) @ vertices)
        walkers = blends.where(self.contains(blends).unsqueeze(-1), walkers)
        for _ in range(4):
            walkers = self.mutate(walkers, 0.05, 0.4)
        walkers = walkers.where(self.polytope.A.any(0), self._uniform(n))
        return torch.cat([X, walkers[self.contains(walkers)]])[:n]

    def to_unit(self, X: Tensor) -> Tensor:
        unit = super().to_unit(X)
        for j, shift in self._log_shifts.items():
            low, high = (self.bounds[:, j] + shift).unbind()
            unit[..., j] = ((X[..., j] + shift) / low).log() / (high / low).log().clamp_min(1e-300)
        return unit

    def scales(self, X: Tensor) -> Tensor:
        """The derivatives of `... x d` options by their unit-cube values; 0 for a category."""
        scales = self.width.where(~self._categorical, 0.0).expand_as(X).clone()
        for j, shift in self._log_shifts.items():
            low, high = (self.bounds[:, j] + shift).unbind()
            scales[..., j] = (X[..., j] + shift) * (high / low).log()
        return scales

    def step(self, X: Tensor, steps: Tensor) -> Tensor:
        """Move `... x d` options by shares of each range, and project them onto the constraints.

        Categories stay. The result may be infeasible, as filters are not applied, and
        integers are not projected onto the constraints.
        """
        scales = self.scales(X)
        moved = X + steps * scales
        for j, shift in self._log_shifts.items():
            low, high = (self.bounds[:, j] + shift).unbind()
            moved[..., j] = (X[..., j] + shift) * (high / low) ** steps[..., j] - shift
        if self.mixed:
            moved = moved.round().where(self.discrete, moved)
        if self.polytope is None:
            return moved.clamp(*self.bounds)
        return project(moved, self.polytope, self.bounds, scales.where(~self.discrete, 0.0))

    def _from_unit(self, U: Tensor, top: Tensor | None = None) -> Tensor:
        low, high = self.bounds
        high = high if top is None else top
        X = low + U * (high - low)
        for j, shift in self._log_shifts.items():
            ratio = (high[j] + shift) / (low[j] + shift)
            X[..., j] = (low[j] + shift) * ratio ** U[..., j] - shift
        return X

    def _mask(self, columns: Sequence[int]) -> Tensor:
        return torch.tensor([j in columns for j in range(self.dim)], device=self.bounds.device)

    def _sample_filtered(self, n: int) -> Tensor:
        for draws in (2 * n, max(16 * n, 2048)):
            X = self._unfiltered.sample(draws)
            X = X[self.contains(X)]
            if len(X) >= n:
                break
        if len(X) == 0:
            raise TooFewOptionsError
        return cycle_to(X, n)

    @cached_property
    def _vertices(self) -> Tensor:
        assert self.polytope is not None
        return self.polytope.vertices(self.bounds, self.discrete)

    def _uniform(self, n: int) -> Tensor:
        low, high = self.bounds
        U = torch.rand(n, len(low), dtype=low.dtype, device=low.device)
        X = self._from_unit(U, high + self.discrete)
        return (X.floor().where(self.discrete, X) if self.mixed else X).clamp(low, high)

    def _snap(self, X: Tensor) -> Tensor:
        """Round up or down at random, so that a small step sometimes moves an integer."""
        if self.mixed:
            X = (X + torch.rand_like(X)).floor().where(self.discrete, X)
        return X.clamp(*self.bounds)

    def mutate(self, X: Tensor, min_step: float, max_step: float) -> Tensor:
        d = X.shape[-1]
        scale = min_step * (max_step / min_step) ** torch.rand_like(X[..., :1])
        step = scale * self.width * torch.randn(X.shape, dtype=X.dtype, device=X.device)
        for j, shift in self._log_shifts.items():
            low, high = (self.bounds[:, j] + shift).unbind()
            step[..., j] *= (X[..., j] + shift) * (high / low).log() / (high - low + 1e-300)
        if d > 10:  # Moving every input at once would almost never improve.
            step = step * (torch.rand_like(step) < 10 / d)
        if self.polytope is not None:
            step = self._constrained_step(self.polytope, X, step, scale)
        moved = self._snap(X + step)
        if self.mixed:
            change = torch.rand_like(step) < 1 / max(d, 2)
            others = self._uniform(X.shape[:-1].numel()).view(X.shape)
            moved = others.where(change, X).where(self._categorical, moved)
        if self.polytope is None and not self._filters:
            return moved
        return moved.where(self.contains(moved).unsqueeze(-1), X)

    def _constrained_step(
        self, polytope: Polytope, X: Tensor, step: Tensor, scale: Tensor
    ) -> Tensor:
        """Turn half of the steps along the constraints, and stop each at the first it meets."""
        step = (X + step).clamp(*self.bounds) - X
        # Differences of feasible points run along the faces, equalities included.
        head, tail = self._vertices[torch.randint(len(self._vertices), (2, *X.shape[:-1]))]
        step = step.where(torch.rand_like(scale) < 0.5, 2 * scale * (head - tail))
        shortened = step * polytope.feasible_share(X, step, self.bounds)
        return shortened.where(polytope.A.any(0), step)


def _checked_bounds(bounds: Tensor, fixed: Mapping[int, float]) -> Tensor:
    bounds = checked_points(bounds, "bounds").detach().clone()
    if bounds.shape[:-1] != (2,):
        raise InputDataError(f"`bounds` must have shape 2 x d, not {tuple(bounds.shape)}.")
    if (inverted := bounds[0] > bounds[1]).any():
        column = inverted.nonzero()[0].item()
        raise InputDataError(f"`bounds` column {column} has its lower above its upper.")
    d = bounds.shape[-1]
    for j, value in fixed.items():
        if j not in range(-d, d) or not math.isfinite(value):
            raise InputDataError(f"`fixed_features` cannot set input {j!r} of {d} to {value}.")
        bounds[:, j] = float(value)
    return bounds
