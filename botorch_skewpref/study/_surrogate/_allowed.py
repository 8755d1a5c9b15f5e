"""The one place that decides which options may be shown or recommended."""

from __future__ import annotations

from collections.abc import Sequence
from functools import cached_property, partial

import torch
from torch import Tensor

from botorch_skewpref._utils import distinct_rows
from botorch_skewpref.models._posterior import ConditionalGP
from botorch_skewpref.strategies._choosing import is_clear_of_rejected
from botorch_skewpref.strategies._optim import Domain
from botorch_skewpref.study._search_space import Answer, Option
from botorch_skewpref.study._surrogate._domains import Domains

# Options that differ by more than this share of a range never look the same.
_RESOLUTION = 1e-3
_CHUNK_SIZE = 256


class AllowedOptions:
    """The options that lie in the space, have some fixed values, and were never rejected.

    Args:
        domains: Those of the space.
        answers: The answers whose rejections count.
        fixed: Values that every option must have, those of the context among them.

    Attributes:
        domain: The feasible points that have those values, whether or not they were rejected.
    """

    def __init__(self, domains: Domains, answers: Sequence[Answer], fixed: Option) -> None:
        self._domains = domains
        self._space = domains.space
        self._answers = answers
        self.fixed = fixed
        self.domain = domains.with_fixed(fixed)

    @cached_property
    def rejected(self) -> Tensor:
        """The `m x d` distinct points that were rejected."""
        options = [answer.options[i] for answer in self._answers for i in answer.rejected]
        return distinct_rows(self._space.encode(options))

    def is_rejected(self, X: Tensor) -> Tensor:
        """Flag which of `n x d` points a person could not tell from a rejected one."""
        if len(self.rejected) == 0:
            return torch.zeros(len(X), dtype=torch.bool)
        whole = self._domains.with_fixed({})
        # A discrete input's resolution is 0.5, which would equate an off-step option with a step.
        low, high = whole.bounds
        resolution = whole.resolution.minimum(_RESOLUTION * (high - low))
        gaps = (part.unsqueeze(-2) - self.rejected for part in X.split(_CHUNK_SIZE))
        return torch.cat([(gap.abs() <= resolution).all(-1).any(-1) for gap in gaps])

    def contains(self, options: Sequence[Option]) -> Tensor:
        """Flag which options are allowed. One of another context must be so in both."""
        as_given = self._space.encode(options)
        here = self.with_fixed_values(as_given)
        allowed = self.domain.contains(here) & ~self.is_rejected(here)
        moved = (here != as_given).any(-1)
        if moved.any():
            is_feasible = self._domains.with_fixed({}).contains(as_given[moved])
            allowed[moved] &= is_feasible & ~self.is_rejected(as_given[moved])
        return allowed

    def with_fixed_values(self, X: Tensor) -> Tensor:
        """A copy of `n x d` points, with the fixed values in place of their own."""
        X = X.clone()
        for j, (name, axis) in enumerate(self._space.axes.items()):
            if name in self.fixed:
                X[:, j] = axis.encode(self.fixed[name])
        return X

    def decode(self, point: Tensor) -> Option:
        """Turn a point of `domain` into an option, whose fixed values are exact."""
        return self._space.decode(point) | self.fixed

    def nearest(self, option: Option) -> Option:
        """The option with the fixed values if that is feasible, or else the closest that is."""
        wanted = option | self.fixed
        points = self._space.encode([wanted])
        if not self.domain.contains(points).item():
            return self.decode(self._domains.nearest(points[0], self.fixed))
        if wanted == option:
            return option
        # It has become another candidate, with other labels.
        values = {name: wanted[name] for name in self._space.parameters}
        return self._space.check(values, "The option")

    def to_recommend(self, gp: ConditionalGP) -> Domain:
        """The part of `domain` that keeps a distance from what was rejected.

        Raises:
            TooFewOptionsError: If that leaves none of the candidates.
        """
        if len(self.rejected) == 0:
            return self.domain
        failed = gp.prepare(self.rejected)
        judged = [option for answer in self._answers for option in answer.options]
        judged_points = distinct_rows(self._space.encode(judged))
        passed = gp.prepare(judged_points[~self.is_rejected(judged_points)])
        return self.domain.filtered(partial(self._is_clear, gp, failed, passed))

    def _is_clear(self, gp: ConditionalGP, failed: Tensor, passed: Tensor, X: Tensor) -> Tensor:
        return is_clear_of_rejected(gp, failed, passed, gp.prepare(X)) & ~self.is_rejected(X)
