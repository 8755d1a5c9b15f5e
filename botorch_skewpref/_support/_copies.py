"""Copies of modules. `deepcopy` alone would be a large part of the wait for a duel."""

from __future__ import annotations

from collections import OrderedDict
from copy import deepcopy
from typing import Any, TypeVar

from botorch.models.transforms.input import InputStandardize, Normalize
from gpytorch.priors import Prior
from torch import Tensor
from torch.nn import Module, Parameter

_M = TypeVar("_M", bound=Module)


def quick_copy(module: _M, memo: dict[int, Any]) -> _M:
    """A `deepcopy` that is handed its slowest parts, tensors and empty tables, ready made."""
    for part in module.modules():
        if id(part) in memo:
            continue
        for table in vars(part).values():
            if type(table) in (OrderedDict, set) and not table:
                memo[id(table)] = type(table)()
        for buffer in part._buffers.values():
            if buffer is not None:
                memo[id(buffer)] = buffer.detach().clone()
        for p in part._parameters.values():
            if p is not None:
                memo[id(p)] = Parameter(p.detach().clone(), p.requires_grad)
    return deepcopy(module, memo)


def frozen_copy(module: _M) -> _M:
    """A copy for prediction only, without gradients or priors."""
    priors: dict[int, Any] = {id(m): None for m in module.modules() if isinstance(m, Prior)}
    return quick_copy(module, priors).requires_grad_(False).eval()


def frozen_transform(transform: Any) -> Module:
    """A copy of an input transform, for points at which to predict."""
    if (
        type(transform) in (Normalize, InputStandardize)
        and transform.transform_on_eval
        and transform.transform_on_fantasize
        and not (transform.reverse or hasattr(transform, "indices"))
    ):
        return _Affine(transform.offset, transform.coefficient)
    return frozen_copy(transform)


class _Affine(Module):
    offset: Tensor
    coefficient: Tensor

    def __init__(self, offset: Tensor, coefficient: Tensor) -> None:
        super().__init__()
        self.register_buffer("offset", offset.detach().clone())
        self.register_buffer("coefficient", coefficient.detach().clone())

    def forward(self, X: Tensor) -> Tensor:
        return (X - self.offset) / self.coefficient
