"""Checks of answers, with errors that name the argument and the row."""

from __future__ import annotations

from typing import Any, cast

import torch
from botorch.exceptions import BotorchTensorDimensionError, InputDataError
from torch import Tensor

from botorch_skewpref._utils import (
    as_lists,
    as_real_tensor,
    check_answers,
    check_options,
    refuse_rows,
)
from botorch_skewpref.inference._observations._rankings import Ranking


def checked_pairs(pairs: Any, name: str, n: int) -> Tensor:
    """Return a copy of `batch x m x 2` indices below `n`, as integers on the CPU."""
    pairs = as_real_tensor([] if pairs is None else pairs, name).detach().cpu()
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
        refuse_rows(~whole.all(-1), pairs, name, "has an index that is not a whole number")
    outside = ((pairs < 0) | (pairs >= n)).any(-1)
    refuse_rows(outside, pairs, name, f"has an index out of range for {n} points")
    refuse_rows(pairs[..., 0] == pairs[..., 1], pairs, name, "names one index twice")
    return pairs.to(torch.long, copy=True)


def checked_lists(lists: Any, name: str, n: int, nested: bool) -> list[Ranking]:
    """Return a copy of lists of indices below `n`, in which groups may be `nested`."""
    lists = as_lists([] if lists is None else lists)
    if not isinstance(lists, list):
        raise InputDataError(f"`{name}` must be a sequence of index lists, not {lists!r}.")
    check_answers(len(lists))
    return [checked_list(row, f"`{name}` row {i}", n, nested) for i, row in enumerate(lists)]


def checked_list(row: Any, where: str, n: int, nested: bool, least: int = 2) -> Ranking:
    """Return a copy of one list of at least `least` indices, which errors call `where`."""
    row = as_lists(row)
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


def checked_indices(indices: Any, name: str, n: int) -> tuple[int, ...]:
    """Return indices below `n`, which may repeat."""
    indices = as_lists([] if indices is None else indices)
    if not isinstance(indices, list):
        raise InputDataError(f"`{name}` must be a list of indices, not {indices!r}.")
    check_answers(len(indices))
    rows = (
        checked_list([i], f"`{name}` row {row}", n, False, least=1) for row, i in enumerate(indices)
    )
    return tuple(cast(int, index) for (index,) in rows)
