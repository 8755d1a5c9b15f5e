"""Checks of user input, with errors that name the argument and the row."""

from __future__ import annotations

import math
from collections.abc import Sequence
from numbers import Integral
from typing import Any

import torch
from botorch.exceptions import BotorchTensorDimensionError, InputDataError
from torch import Tensor

from botorch_skewpref._utils._autograd import in_function_transform


def checked_points(X: Any, name: str, dim: int | None = None, min_ndim: int = 2) -> Tensor:
    """Return finite `... x d` points as float64, without copying them."""
    X = as_real_tensor(X, name)
    if X.ndim < min_ndim or X.shape[-1] == 0 or dim not in (None, X.shape[-1]):
        expected = f"{'... x n' if min_ndim == 2 else '...'} x {dim or 'd'}"
        raise BotorchTensorDimensionError(
            f"`{name}` must have shape {expected}, not {tuple(X.shape)}."
        )
    X = X.double()
    if not in_function_transform() and not math.isfinite(X.detach().sum().item()):
        refuse_rows(~X.isfinite().all(-1), X, name, "is not finite")
    return X


def as_lists(value: Any) -> Any:
    """Tensors, arrays and sequences as nested lists."""
    if hasattr(value, "tolist"):
        return value.tolist()
    if isinstance(value, Sequence) and not isinstance(value, str):
        return [as_lists(item) for item in value]
    return value


def as_real_tensor(value: Any, name: str) -> Tensor:
    """A tensor as it is, and anything else as a new one in float64."""
    try:
        tensor = (
            value if torch.is_tensor(value) else torch.tensor(as_lists(value), dtype=torch.float64)
        )
    except (TypeError, ValueError) as error:
        raise InputDataError(f"`{name}` must be a tensor of numbers: {error}.") from error
    if tensor.is_complex():
        raise InputDataError(f"`{name}` must be real, not {tensor.dtype}.")
    return tensor


def refuse_rows(bad: Tensor, values: Tensor, name: str, fault: str) -> None:
    """Raise an error that names the first row of `values` that is flagged as `bad`."""
    if not bad.any():
        return
    index = bad.nonzero()[0].tolist()
    row = f" row {index[-1]}" if index else ""
    batch = f" of batch {tuple(index[:-1])}" if len(index) > 1 else ""
    raise InputDataError(f"`{name}`{row}{batch} {fault}: {values[tuple(index)].tolist()}.")


def check_count(name: str, value: int, least: int) -> None:
    """Refuse anything but a whole number of at least `least`."""
    if isinstance(value, bool) or not isinstance(value, Integral) or value < least:
        raise ValueError(f"`{name}` must be an integer >= {least}, not {value!r}.")
