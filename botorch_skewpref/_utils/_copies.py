"""Copies of modules."""

from __future__ import annotations

from collections import OrderedDict
from copy import deepcopy
from types import BuiltinFunctionType, FunctionType
from typing import Any, TypeVar

import torch
from botorch.models.transforms.input import InputStandardize, Normalize
from gpytorch.priors import Prior
from torch import Tensor
from torch.nn import Module, Parameter

_M = TypeVar("_M", bound=Module)
_T = TypeVar("_T")
_IMMUTABLE = {
    bool,
    int,
    float,
    str,
    type(None),
    type,
    FunctionType,
    BuiltinFunctionType,
    torch.Size,
}


def quick_copy(module: _T, memo: dict[int, Any]) -> _T:
    """A `deepcopy` with short cuts for what modules are mostly made of."""
    # Measured over a study of 3 inputs and 40 duels: copies take 1.1 ms of each question's 24.
    # With `deepcopy` they take 3.3 ms, and the wait is a tenth longer.
    return _copy(module, memo)


def _copy(value: Any, memo: dict[int, Any]) -> Any:
    kind = type(value)
    if kind in _IMMUTABLE:
        return value
    if id(value) in memo:
        return memo[id(value)]
    if kind is tuple:
        return tuple(_copy(item, memo) for item in value)
    if kind is Tensor or kind is Parameter:
        copy = value.detach().clone()
        copy = Parameter(copy, value.requires_grad) if kind is Parameter else copy
    elif kind is dict or kind is OrderedDict:
        copy = kind({key: _copy(item, memo) for key, item in value.items()}) if value else kind()
    elif kind is set and not value:
        copy = set()
    elif isinstance(value, Module) and not hasattr(kind, "__deepcopy__"):
        copy = memo[id(value)] = object.__new__(kind)
        state: Any = value.__getstate__()
        memo.setdefault(id(memo), []).append(state)  # While it lives, no id in it is used again.
        copy.__setstate__({name: _copy(item, memo) for name, item in state.items()})
    else:
        return deepcopy(value, memo)
    memo[id(value)] = copy
    return copy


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
