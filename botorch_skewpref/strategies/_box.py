"""A box of continuous, integer and categorical inputs, perhaps cut by constraints."""

from __future__ import annotations

import math
import warnings
from collections.abc import Mapping, Sequence
from functools import cached_property

import torch
from botorch.acquisition import AcquisitionFunction, OneShotAcquisitionFunction
from botorch.exceptions import CandidateGenerationError, InputDataError
from botorch.optim import optimize_acqf
from torch import Tensor

from botorch_skewpref.models._checks import checked_points
from botorch_skewpref.strategies._constraints import Constraint, Polytope
from botorch_skewpref.strategies._domain import Domain, TooFewOptionsError

# Options closer than this share of each input's range look the same to a person.
_RESOLUTION = 1e-3
_RAW_SAMPLES, _PARENTS, _CHILDREN = 256, 4, 16


class Box(Domain):
    """Searched by rounds of mutation, each round one batch through the acquisition function.

    That costs a few evaluations in all, needs no gradient, and moves among integers and
    categories without listing them. Categories are coded as whole numbers.
    """

    def __init__(
        self,
        bounds: Tensor,
        constraints: Sequence[Constraint] | None = None,
        fixed_features: Mapping[int, float] | None = None,
        integers: Sequence[int] = (),
        categoricals: Sequence[int] = (),
    ) -> None:
        self.bounds = _checked_bounds(bounds, fixed_features or {})
        columns = range(self.bounds.shape[-1])
        self._categorical, self._discrete = (
            torch.tensor([j in kind for j in columns], device=self.bounds.device)
            for kind in (categoricals, (*integers, *categoricals))
        )
        self._mixed = bool(integers or categoricals)
        self._polytope = Polytope(constraints, self.bounds) if constraints else None
        self._width = self.bounds[1] - self.bounds[0]
        if self._polytope is not None:
            extent = self._vertices.amax(0) - self._vertices.amin(0)
            self._width = extent.where(self._polytope.A.any(0), self._width)
        self.resolution = (_RESOLUTION * self._width).where(~self._discrete, 0.5)

    def contains(self, X: Tensor) -> Tensor:
        inside = ((self.bounds[0] <= X) & (self.bounds[1] >= X)).all(-1)
        if self._mixed:
            inside &= (~self._discrete | (X == X.round())).all(-1)
        return inside if self._polytope is None else inside & self._polytope.contains(X)

    def sample(self, n: int) -> Tensor:
        if self._polytope is None:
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
            walkers = self._mutate(walkers, 0.05, 0.4)
        walkers = walkers.where(self._polytope.A.any(0), self._uniform(n))
        return torch.cat([X, walkers[self.contains(walkers)]])[:n]

    def maximise(
        self, acqf: AcquisitionFunction, q: int, start: Tensor, avoid: Tensor, polish: bool
    ) -> Tensor:
        half = _RAW_SAMPLES // (2 * q)
        raw = torch.cat([self.sample(half), self._mutate(start.expand(half, -1), 0.03, 0.4)])
        if isinstance(acqf, OneShotAcquisitionFunction):
            # Its value comes only out of BoTorch's optimiser.
            found = self._optimise(acqf, q, None).clamp(*self.bounds)
            order = ((raw - found[0]) / self.resolution.clamp_min(1e-300)).norm(dim=-1)
            X = torch.cat([found, raw[order.argsort()]]).unsqueeze(-2)
            return X[self._allowed(X, avoid)][0]

        partners = (start if self.differs(start, avoid) else raw.roll(1, 0)).expand_as(raw)
        X = torch.stack([partners, raw][-q:], -2)
        values = self._score(acqf, X, avoid)
        if values.max() == -math.inf:
            X = self.sample(2048)
            X = torch.stack([X.roll(1, 0), X][-q:], -2)
            values = self._score(acqf, X, avoid)
        if values.max() == -math.inf:
            raise TooFewOptionsError
        rounds = min(4 + len(start) // 4 + 2 * self._mixed, 20)
        for done in range(rounds):
            values, best = values.topk(min(_PARENTS, len(values)))
            parents = X[best].repeat_interleave(_CHILDREN, 0)
            children = self._mutate(parents, 0.01, 0.25 * 0.25 ** (done / rounds))
            if q == 2:  # Move the first option, the second, or both.
                still = torch.randint(3, (len(parents), 1, 1)) == torch.arange(2).unsqueeze(-1)
                children = parents.where(still.to(parents.device), children)
            X = torch.cat([X[best], children])
            values = torch.cat([values, self._score(acqf, children, avoid)])
        found = X[values.argmax()]
        free = q * int(self._width[~self._discrete].count_nonzero())
        if (polish and free > 8) or (free and self._polytope is not None):
            polished = self._optimise(acqf, q, found).clamp(*self.bounds)
            if self._score(acqf, polished.unsqueeze(0), avoid) > values.max():
                return polished
        return found

    @cached_property
    def _vertices(self) -> Tensor:
        assert self._polytope is not None
        return self._polytope.vertices(self.bounds, self._discrete)

    def _uniform(self, n: int) -> Tensor:
        low, high = self.bounds
        U = torch.rand(n, len(low), dtype=low.dtype, device=low.device)
        X = low + U * (high - low + self._discrete)
        return (X.floor().where(self._discrete, X) if self._mixed else X).clamp(low, high)

    def _snap(self, X: Tensor) -> Tensor:
        """Round up or down at random, so that a small step sometimes moves an integer."""
        if self._mixed:
            X = (X + torch.rand_like(X)).floor().where(self._discrete, X)
        return X.clamp(*self.bounds)

    def _mutate(self, X: Tensor, least: float, most: float) -> Tensor:
        """Move feasible `... x d` options by `least` to `most` of the range."""
        d = X.shape[-1]
        scale = least * (most / least) ** torch.rand_like(X[..., :1])
        step = scale * self._width * torch.randn(X.shape, dtype=X.dtype, device=X.device)
        if d > 10:  # Moving every input at once would almost never improve.
            step = step * (torch.rand_like(step) < 10 / d)
        if self._polytope is not None:
            step = (X + step).clamp(*self.bounds) - X
            # Differences of feasible points run along the walls, equalities included.
            ends = self._vertices[torch.randint(len(self._vertices), (2, *X.shape[:-1]))]
            along = 2 * scale * (ends[0] - ends[1])
            step = step.where(torch.rand_like(scale) < 0.5, along)
            step = step.where(
                ~self._polytope.A.any(0), step * self._polytope.reach(X, step, self.bounds)
            )
        moved = self._snap(X + step)
        if self._mixed:
            change = torch.rand_like(step) < 1 / max(d, 2)
            others = self._uniform(X.shape[:-1].numel()).view(X.shape)
            moved = others.where(change, X).where(self._categorical, moved)
        return moved if self._polytope is None else moved.where(self.contains(moved)[..., None], X)

    def _allowed(self, X: Tensor, avoid: Tensor) -> Tensor:
        allowed = (self.contains(X) & self.differs(X, avoid)).all(-1)
        if X.shape[-2] == 2:
            allowed &= ((X[:, 0] - X[:, 1]).abs() > self.resolution).any(-1)
        return allowed

    @torch.no_grad()
    def _score(self, acqf: AcquisitionFunction, X: Tensor, avoid: Tensor) -> Tensor:
        values = acqf(X).double()
        if values.isnan().all():
            raise CandidateGenerationError(f"{type(acqf).__name__} returns only NaN.")
        return values.nan_to_num(nan=-1e308).where(self._allowed(X, avoid), -math.inf)

    @torch.enable_grad()
    def _optimise(self, acqf: AcquisitionFunction, q: int, start: Tensor | None) -> Tensor:
        """BoTorch's optimiser over the continuous inputs, from `start` or its own starts."""
        held = self._discrete | (self.bounds[0] == self.bounds[1])
        at = self.sample(1) if start is None else start
        if (at[:, held] != at[0, held]).any():
            return at  # BoTorch holds a feature at one value for all options.
        # A failed polish costs nothing, as the caller keeps the better of the two.
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            try:
                return optimize_acqf(
                    acqf,
                    self.bounds,
                    q=q,
                    num_restarts=4 if start is None else 1,
                    raw_samples=64 if start is None else None,
                    batch_initial_conditions=None if start is None else start.unsqueeze(0),
                    inequality_constraints=self._polytope.as_botorch() if self._polytope else None,
                    fixed_features={j: at[0, j].item() for j in held.nonzero()[:, 0].tolist()},
                    options={"maxiter": 40},
                    retry_on_optimization_warning=False,
                )[0].detach()
            except CandidateGenerationError:
                return at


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
