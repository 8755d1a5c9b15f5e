"""The region that the inputs cover, which gives the default priors their units."""

from __future__ import annotations

from typing import Any, NamedTuple

import torch
from botorch.models.transforms.input import ChainedInputTransform, InputTransform, Normalize, Warp
from torch import Tensor
from torch.nn import Module


class Extent(NamedTuple):
    """The range of each of `d` transformed inputs.

    Attributes:
        low: Their `d` least values.
        width: Their `d` ranges, all positive.
        numeric: `d` flags: whether a column is a number by itself, with a range.
        parameters: How many things vary, which is less than `d` if some are one-hot.
    """

    low: Tensor
    width: Tensor
    numeric: Tensor
    parameters: int


class UnitCubeTransform(InputTransform):
    """A transform of ours into the unit cube, which may spread a parameter over columns."""

    @property
    def num_parameters(self) -> int:
        """How many things vary."""
        raise NotImplementedError

    @property
    def numeric(self) -> Tensor:
        """Flag the columns that are numbers by themselves."""
        raise NotImplementedError


def extent_of(points: Tensor, transform: Module | None) -> Extent:
    """The unit interval where `transform` scales to it, else the range of `... x d` points."""
    flat = points.detach().flatten(0, -2)
    d = flat.shape[-1]
    if isinstance(transform, UnitCubeTransform):
        return Extent(
            flat.new_zeros(d), flat.new_ones(d), transform.numeric, transform.num_parameters
        )
    numeric = flat.new_ones(d, dtype=torch.bool)
    scaled = _scaled_columns(transform, flat.new_zeros(d, dtype=torch.bool))
    if len(flat) == 0 or scaled.all():
        return Extent(flat.new_zeros(d), flat.new_ones(d), numeric, d)
    low, high = flat.aminmax(dim=0)
    size = torch.maximum(low.abs(), high.abs())
    # An input that has not varied has only its size to go by.
    width = torch.where(high - low > 1e-9 * size, high - low, size.where(size > 0, 1.0))
    return Extent(low.where(~scaled, 0.0), width.where(~scaled, 1.0), numeric, d)


def _scaled_columns(transform: Any, scaled: Tensor) -> Tensor:
    """Flag the columns that are on the unit interval after `transform`, given those before."""
    if isinstance(transform, ChainedInputTransform):
        for step in transform.values():
            scaled = _scaled_columns(step, scaled)
        return scaled
    if isinstance(transform, Warp):
        return scaled
    if not isinstance(transform, Normalize) or transform.reverse or transform._d != len(scaled):
        return torch.zeros_like(scaled)
    scaled = scaled.clone()
    scaled[getattr(transform, "indices", slice(None))] = True
    return scaled
