"""The feasible points of a space, for any values that are held fixed."""

from __future__ import annotations

import torch
from torch import Tensor

from botorch_skewpref._utils import seeded
from botorch_skewpref.strategies._optim import Box, Domain, Pool
from botorch_skewpref.study._search_space import Option, Space

_MOST_CACHED = 8
_NUM_SAMPLES = 1024


class Domains:
    """Builds a space's domains and keeps the latest, as constraints make them slow to build."""

    def __init__(self, space: Space, seed: int) -> None:
        self.space = space
        self._seed = seed
        self._cached: dict[str, Domain] = {}

    def with_fixed(self, fixed: Option) -> Domain:
        """The feasible points that have the `fixed` values."""
        key = repr(fixed)
        if key not in self._cached:
            with seeded(self._seed):
                domain = self.space.domain(fixed)
                domain.sample(1)  # Settles what a domain works out on first use.
            if len(self._cached) > _MOST_CACHED:
                self._cached.clear()
            self._cached[key] = domain
        return self._cached[key]

    def nearest(self, point: Tensor, fixed: Option, columns: list[int] | None = None) -> Tensor:
        """The point of `with_fixed(fixed)` closest to another, in some `columns` or in all."""
        domain = self.with_fixed(fixed)
        with seeded(self._seed):
            found = domain.candidates if isinstance(domain, Pool) else domain.sample(_NUM_SAMPLES)
        if isinstance(domain, Box):
            found = torch.cat([_projected(domain, point), found])
        if columns is None:
            compared = found
        else:
            compared = point.repeat(len(found), 1)
            compared[:, columns] = found[:, columns]
        features = self.space.transform()
        distances = (features(compared) - features(point.unsqueeze(0))).norm(dim=-1)
        return found[distances.argmin()]


def _projected(box: Box, point: Tensor) -> Tensor:
    """The point moved into the box and its constraints, as `1 x d`; `0 x d` if that fails."""
    moved = point.round().where(box.discrete, point).clamp(*box.bounds)
    if box.polytope is not None and not box.polytope.contains(moved):
        inside = box.polytope.nearest(moved, box.bounds, box.discrete, box.width)
        if inside is not None:
            moved = inside.round().where(box.discrete, inside).clamp(*box.bounds)
    points = moved.unsqueeze(0)
    return points[box.contains(points)]
