"""How sure a person was of each duel: its checks, and its normal scores."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import numpy as np
import torch
from botorch.exceptions import BotorchTensorDimensionError, InputDataError
from scipy import special
from torch import Tensor

from botorch_skewpref._utils import Array
from botorch_skewpref.inference._observations._caching import cached_by_identity


def checked_confidence(given: Any, comparisons: Tensor) -> Array | None:
    """Return a `batch x m` copy for `batch x m x 2` duels, or `None` if it has no value."""
    if given is None:
        return None
    try:
        values = np.array(given.tolist() if torch.is_tensor(given) else given, float)
    except (TypeError, ValueError) as error:
        raise InputDataError(f"`confidence` must hold numbers: {error}") from error
    m = comparisons.shape[-2]
    if values.shape[-1:] != (m,):
        raise BotorchTensorDimensionError(
            f"`confidence` must have one number for each of the {m} duels, as ... x {m}, not "
            f"shape {values.shape}. Ties, choices and rankings have none."
        )
    if np.isinf(values).any():
        row = np.argwhere(np.isinf(values))[0, -1]
        raise InputDataError(f"`confidence` row {row} is infinite. Give NaN where there is none.")
    return None if np.isnan(values).all() else values


def join_confidence(
    parts: Sequence[tuple[Array | None, int]], batch: tuple[int, ...]
) -> Array | None:
    """Concatenate `batch x m` values, each given with its `m`. NaN stands for those of `None`."""
    if all(values is None for values, _ in parts):
        return None
    filled = [np.broadcast_to(np.nan if c is None else c, (*batch, m)) for c, m in parts]
    return np.concatenate(filled, -1)


@cached_by_identity
def variance_floor(scores: Array) -> float:
    """The chance that three of the scores are equal, as a floor under their residual variance.

    Tied scores only say that a confidence lay in some interval. Without a floor, a fit would take
    a person who nearly always gives one grade to have nearly equal margins.
    """
    _, counts = np.unique(scores[~np.isnan(scores)], return_counts=True)
    triples = special.comb(counts, 3).sum()
    return float(triples / special.comb(counts.sum(), 3)) if triples else 0.0


def normal_scores(confidence: Array) -> Array | None:
    """The normal quantiles of the mid-ranks of `batch x t` values, or `None` if none has one.

    A missing value has no score. Nor do values that are all equal, as they say nothing.
    """
    scores = np.full(confidence.shape, np.nan)
    for index in np.ndindex(confidence.shape[:-1]):
        is_given = ~np.isnan(confidence[index])
        values = confidence[index][is_given]
        levels, positions, counts = np.unique(values, return_inverse=True, return_counts=True)
        if len(levels) > 1:
            mid_ranks = counts.cumsum() - counts / 2
            scores[index][is_given] = special.ndtri(mid_ranks / len(values))[positions]
    return None if np.isnan(scores).all() else scores
