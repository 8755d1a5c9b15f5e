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
        columns = range(self.bounds.shape[-1])
        self._categorical, self.discrete = (
            torch.tensor([j in kind for j in columns], device=self.bounds.device)
            for kind in (categoricals, (*integers, *categoricals))
        )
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
        for screen in self._filters:
            inside &= screen(X.reshape(-1, self.dim)).view(inside.shape)
        return inside

    def filtered(self, screen: Callable[[Tensor], Tensor]) -> Box:
        box = copy(self)
        box._filters, box._unfiltered = (*self._filters, screen), self
        return box

    @property
    def is_screened(self) -> bool:
        """Whether a screen cuts parts out of the box."""
        return bool(self._filters)

    def around(self, centre: Tensor, radius: float) -> Box:
        unit = self.to_unit(centre)
        ends = self._from_unit(torch.stack([unit - radius, unit + radius]).clamp(0, 1))
        # An integer can always move by one.
        widened = torch.stack(
            [ends[0].minimum(centre - 1).ceil(), ends[1].maximum(centre + 1).floor()]
        )
        ends = self.bounds.where(self._categorical, widened.where(self.discrete, ends))
        constraints = None if self.polytope is None else self.polytope.as_botorch()
        integers, categoricals = (
            kind.nonzero()[:, 0].tolist() for kind in (self.discrete, self._categorical)
        )
        box = Box(
            ends.clamp(*self.bounds), constraints, None, integers, categoricals, self._log_shifts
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
        # The set is thin, as when shares must sum to 1: walk about from its vertices.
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
        """The slopes of `... x d` options in their place on the unit cube; 0 for a category."""
        scales = self.width.where(~self._categorical, 0.0).expand_as(X).clone()
        for j, shift in self._log_shifts.items():
            low, high = (self.bounds[:, j] + shift).unbind()
            scales[..., j] = (X[..., j] + shift) * (high / low).log()
        return scales

    def step(self, X: Tensor, steps: Tensor) -> Tensor:
        """Move `... x d` options by shares of each range, then back to the nearest walls.

        Categories stay. The result may be infeasible, as screens are not asked, and integers
        do not give way to constraints.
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
        low, high = self.bounds[0], self.bounds[1] if top is None else top
        X = low + U * (high - low)
        for j, shift in self._log_shifts.items():
            least, most = low[j] + shift, high[j] + shift
            X[..., j] = least * (most / least) ** U[..., j] - shift
        return X

    def _sample_filtered(self, n: int) -> Tensor:
        for draws in (2 * n, max(16 * n, 2048)):
            X = self._unfiltered.sample(draws)
            if len(X := X[self.contains(X)]) >= n:
                break
        if len(X) == 0:
            raise TooFewOptionsError
        return X[torch.arange(n) % len(X)]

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

    def mutate(self, X: Tensor, least: float, most: float) -> Tensor:
        d = X.shape[-1]
        scale = least * (most / least) ** torch.rand_like(X[..., :1])
        step = scale * self.width * torch.randn(X.shape, dtype=X.dtype, device=X.device)
        for j, shift in self._log_shifts.items():
            low, high = (self.bounds[:, j] + shift).unbind()
            step[..., j] *= (X[..., j] + shift) * (high / low).log() / (high - low + 1e-300)
        if d > 10:  # Moving every input at once would almost never improve.
            step = step * (torch.rand_like(step) < 10 / d)
        if self.polytope is not None:
            step = (X + step).clamp(*self.bounds) - X
            # Differences of feasible points run along the walls, equalities included.
            ends = self._vertices[torch.randint(len(self._vertices), (2, *X.shape[:-1]))]
            along = 2 * scale * (ends[0] - ends[1])
            step = step.where(torch.rand_like(scale) < 0.5, along)
            step = step.where(
                ~self.polytope.A.any(0), step * self.polytope.reach(X, step, self.bounds)
            )
        moved = self._snap(X + step)
        if self.mixed:
            change = torch.rand_like(step) < 1 / max(d, 2)
            others = self._uniform(X.shape[:-1].numel()).view(X.shape)
            moved = others.where(change, X).where(self._categorical, moved)
        if self.polytope is None and not self._filters:
            return moved
        return moved.where(self.contains(moved).unsqueeze(-1), X)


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
