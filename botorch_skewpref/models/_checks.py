"""Checks of user input, with errors that name the argument and the row."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import torch
from botorch.exceptions import BotorchTensorDimensionError, InputDataError
from torch import Tensor

from botorch_skewpref._limits import check_answers, check_options

Ranking = list[int | list[int]]


def checked_points(X: Any, name: str, dim: int | None = None, min_ndim: int = 2) -> Tensor:
    """Return finite `... x d` points as float64, without copying them."""
    X = _as_tensor(X, name)
    if X.ndim < min_ndim or X.shape[-1] == 0 or dim not in (None, X.shape[-1]):
        expected = f"{'... x n' if min_ndim == 2 else '...'} x {dim or 'd'}"
        raise BotorchTensorDimensionError(
            f"`{name}` must have shape {expected}, not {tuple(X.shape)}."
        )
    X = X.double()
    if not X.detach().sum().isfinite():
        _refuse(~X.isfinite().all(-1), X, name, "is not finite")
    return X


def checked_pairs(pairs: Any, name: str, n: int) -> Tensor:
    """Return a copy of `batch x m x 2` indices below `n`, as integers on the CPU."""
    pairs = _as_tensor([] if pairs is None else pairs, name).detach().cpu()
    if pairs.shape == (0,):
        pairs = pairs.reshape(0, 2).long()
    if pairs.ndim < 2 or pairs.shape[-1] != 2:
        raise BotorchTensorDimensionError(
            f"`{name}` must have shape ... x m x 2, not {tuple(pairs.shape)}."
        )
    check_answers(pairs.shape[-2])
    if pairs.dtype == torch.bool:
        raise InputDataError(f"`{name}` must hold indices, not booleans.")
    if pairs.is_floating_point():
        whole = pairs.isfinite() & (pairs == pairs.round())
        _refuse(~whole.all(-1), pairs, name, "has an index that is not a whole number")
    outside = ((pairs < 0) | (pairs >= n)).any(-1)
    _refuse(outside, pairs, name, f"has an index out of range for {n} points")
    _refuse(pairs[..., 0] == pairs[..., 1], pairs, name, "names one index twice")
    return pairs.to(torch.long, copy=True)


def checked_lists(lists: Any, name: str, n: int, nested: bool) -> list[Ranking]:
    """Return a copy of lists of indices below `n`, in which groups may be `nested`."""
    lists = _plain([] if lists is None else lists)
    if not isinstance(lists, list):
        raise InputDataError(f"`{name}` must be a sequence of index lists, not {lists!r}.")
    check_answers(len(lists))
    return [checked_list(row, f"`{name}` row {i}", n, nested) for i, row in enumerate(lists)]


def checked_list(row: Any, where: str, n: int, nested: bool, least: int = 2) -> Ranking:
    """Return a copy of one list of at least `least` indices, which errors call `where`."""
    row = _plain(row)
    if not isinstance(row, list):
        raise InputDataError(f"{where} must be a list of indices, not {row!r}.")
    groups = [g if nested and isinstance(g, list) and g else [g] for g in row]
    flat = [index for group in groups for index in group]
    check_options(len(flat), where)
    if not all(type(i) is int or (type(i) is float and i.is_integer()) for i in flat):
        raise InputDataError(f"{where} has an index that is not a whole number: {row}.")
    if len(flat) < least:
        raise InputDataError(f"{where} has fewer than {least} options: {row}.")
    if not all(0 <= i < n for i in flat):
        raise InputDataError(f"{where} has an index out of range for {n} points: {row}.")
    if len(set(flat)) < len(flat):
        raise InputDataError(f"{where} names one index twice: {row}.")
    return [int(g[0]) if len(g) == 1 else [int(i) for i in g] for g in groups]


def _plain(value: Any) -> Any:
    if hasattr(value, "tolist"):
        return value.tolist()
    if isinstance(value, Sequence) and not isinstance(value, str):
        return [_plain(item) for item in value]
    return value


def _as_tensor(value: Any, name: str) -> Tensor:
    try:
        tensor = (
            value if torch.is_tensor(value) else torch.tensor(_plain(value), dtype=torch.float64)
        )
    except (TypeError, ValueError) as error:
        raise InputDataError(f"`{name}` must be a tensor of numbers: {error}.") from error
    if tensor.is_complex():
        raise InputDataError(f"`{name}` must be real, not {tensor.dtype}.")
    return tensor


def _refuse(bad: Tensor, values: Tensor, name: str, fault: str) -> None:
    if not bad.any():
        return
    index = bad.nonzero()[0].tolist()
    row = f" row {index[-1]}" if index else ""
    batch = f" of batch {tuple(index[:-1])}" if len(index) > 1 else ""
    raise InputDataError(f"`{name}`{row}{batch} {fault}: {values[tuple(index)].tolist()}.")
