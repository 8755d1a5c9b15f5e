"""The input transform from a space's points to the kernel's features."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import torch
from gpytorch.kernels import MaternKernel, ScaleKernel
from torch import Tensor

from botorch_skewpref.models._gp_prior import UnitCubeTransform, log_scale
from botorch_skewpref.study._search_space._axes import (
    Axis,
    ItemPositions,
    Positions,
    VectorPositions,
)

# Two categories then lie about as far apart as two random values of a number.
_ONE_HOT = 1 / 3
# A vector counts as this many numbers of the unit interval, however long it is.
_NUMBERS_PER_VECTOR = 8
_ITEM_LENGTHSCALE = 0.002


class _Table:
    """Scaled vectors. They never change, so the copies of a model can share them."""

    def __init__(self, vectors: Tensor) -> None:
        centred = vectors - vectors.mean(0)
        variance = centred.square().sum(-1).mean().clamp_min(1e-300)
        self.rows = centred * (_NUMBERS_PER_VECTOR / 12 / variance).sqrt()

    def __deepcopy__(self, memo: Any) -> _Table:
        return self


class Features(UnitCubeTransform):
    """Scales numbers to the unit interval, makes categories one-hot, and looks vectors up.

    Positions in a long list of items (`ItemPositions`) are left unchanged.

    Attributes:
        source: For each output column but the vectors', the input that it comes from.
        level: The category that each such column indicates, or -1 for a number.
        log: Whether each input is on a log scale.
        ends: The `2 x d` bounds, after logarithms are taken.
        tables: The position of each vector input, and its vectors.
    """

    transform_on_train = transform_on_eval = transform_on_fantasize = True
    source: Tensor
    level: Tensor
    log: Tensor
    ends: Tensor
    # Added before a logarithm is taken. It is not a buffer, as state dicts of format 1 lack it.
    shift: Tensor | float = 0.0
    tables: tuple[tuple[int, _Table], ...] = ()

    def __init__(self, axes: Sequence[Axis], bounds: Tensor) -> None:
        super().__init__()
        columns = [
            (j, level)
            for j, axis in enumerate(axes)
            if not isinstance(axis, VectorPositions)
            for level in (range(len(axis.values)) if type(axis) is Positions else [-1])
        ]
        source, level = torch.tensor(columns, dtype=torch.long).view(-1, 2).T.clone()
        self.tables = tuple(
            (j, _Table(a.vectors)) for j, a in enumerate(axes) if isinstance(a, VectorPositions)
        )
        self.shift = bounds.new_tensor([axis.log_shift or 0.0 for axis in axes])
        self.register_buffer("source", source)
        self.register_buffer("level", level)
        self.register_buffer("log", torch.tensor([axis.log_shift is not None for axis in axes]))
        ends = self._take_logs(bounds)
        ends[1, [isinstance(axis, ItemPositions) for axis in axes]] = 1  # They stay 1 apart.
        self.register_buffer("ends", ends)

    @property
    def num_parameters(self) -> int:
        return len(self.log) + (_NUMBERS_PER_VECTOR - 1) * len(self.tables)

    @property
    def numeric(self) -> Tensor:
        return torch.nn.functional.pad(self.level < 0, (0, len(self.groups) - len(self.level)))

    @property
    def groups(self) -> Tensor:
        """Each column's lengthscale index. The columns of one vector share theirs."""
        sizes = [1] * len(self.level) + [table.rows.shape[-1] for _, table in self.tables]
        return torch.repeat_interleave(torch.tensor(sizes))

    def transform(self, X: Tensor) -> Tensor:
        low, high = self.ends
        unit = (self._take_logs(X) - low) / (high - low).where(high > low, 1)
        indicators = _ONE_HOT * (X[..., self.source].round() == self.level).to(X)
        plain = unit[..., self.source].where(self.level < 0, indicators)
        vectors = [table.rows[X[..., j].round().long()] for j, table in self.tables]
        return torch.cat([plain, *vectors], -1) if vectors else plain

    def _take_logs(self, X: Tensor) -> Tensor:
        return (X + self.shift).where(self.log, 1).log().where(self.log, X)


def item_kernel() -> ScaleKernel:
    """The identity on positions: a fixed Matérn kernel that underflows to 0 at a distance of 1.

    Unlike a kernel of a new class, it has the fast matrices and the sample paths of the default.
    """
    kernel = ScaleKernel(
        MaternKernel(lengthscale_constraint=log_scale()), outputscale_constraint=log_scale()
    ).double()
    kernel.base_kernel.lengthscale = _ITEM_LENGTHSCALE
    return kernel.requires_grad_(False)


_Features = Features  # Its name in pickles of format 1.
