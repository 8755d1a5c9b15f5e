"""Builds the rows of `v` for each kind of answer."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import numpy as np
from torch import Tensor

from botorch_skewpref._utils import Indices
from botorch_skewpref.inference._observations._differences import THRESHOLD, DifferenceOperator
from botorch_skewpref.inference._observations._rankings import compared_pairs


def pair_rows(pairs: Tensor, tied: bool) -> DifferenceOperator:
    """A row for each of `batch x m x 2` pairs."""
    m = pairs.shape[-2]
    noise_ids = np.arange(2 * m).reshape(m, 2)
    return DifferenceOperator(pairs.numpy(), noise_ids, np.full(m, tied), np.zeros(m, bool))


def tier_rows(showings: list[list[list[Any]]]) -> DifferenceOperator:
    """The rows of answers that are each a list of tiers, from the best down."""
    table = []
    glance = 0
    for tiers in showings:
        label = {p: glance + i for i, p in enumerate(p for tier in tiers for p in tier)}
        glance += len(label)
        table += [(a, b, label[a], label[b], *flags) for a, b, *flags in compared_pairs(tiers)]
    rows = np.array(table, np.int64).reshape(-1, 6)
    return DifferenceOperator(rows[:, :2], rows[:, 2:4], rows[:, 4] > 0, rows[:, 5] > 0)


def stack_rows(blocks: list[DifferenceOperator], batch: tuple[int, ...]) -> DifferenceOperator:
    """Join rows over the same points, keeping their glances apart."""
    points = [np.broadcast_to(b.points, (*batch, b.size, 2)) for b in blocks]
    offsets = np.cumsum([0] + [b.noise_ids.max(initial=-1) + 1 for b in blocks])
    return DifferenceOperator(
        np.concatenate(points, -2),
        np.concatenate(
            [shifted(b.noise_ids, o) for b, o in zip(blocks, offsets[:-1], strict=True)]
        ),
        np.concatenate([b.tied for b in blocks]),
        np.concatenate([b.implied for b in blocks]),
    )


def threshold_rows(indices: Sequence[int], below: bool) -> DifferenceOperator:
    """Rows that put each option, at a glance of its own, below or above the threshold."""
    count, order = len(indices), 1 if below else -1
    points, noise_ids = (
        np.stack([column, np.full(count, THRESHOLD)][::order], -1)
        for column in (np.array(indices, np.int64), np.arange(count))
    )
    return DifferenceOperator(points, noise_ids, np.zeros(count, bool), np.zeros(count, bool))


def with_picks_accepted(rows: DifferenceOperator) -> DifferenceOperator:
    """End each answer with rows that put its picks, at the same glance, above the threshold."""
    wins = np.flatnonzero(~rows.tied & ~rows.on_threshold)
    unbeaten = wins[~np.isin(rows.noise_ids[wins, 1], rows.noise_ids[wins, 0])]
    picks = unbeaten[np.unique(rows.noise_ids[unbeaten, 1], return_index=True)[1]]
    points, noise_ids = rows.points[..., picks, :].copy(), rows.noise_ids[picks].copy()
    points[..., 0] = noise_ids[:, 0] = THRESHOLD
    answer = rows.answer_of_row
    # A second pick of one answer closes a loop through the threshold.
    implied = np.diff(answer[picks], prepend=-1) == 0
    order = np.argsort(np.concatenate([answer, answer[picks]]), kind="stable")
    return DifferenceOperator(
        np.concatenate([rows.points, points], -2)[..., order, :],
        np.concatenate([rows.noise_ids, noise_ids])[order],
        np.concatenate([rows.tied, np.zeros(len(picks), bool)])[order],
        np.concatenate([rows.implied, implied])[order],
    )


def shifted(indices: Indices, by: int) -> Indices:
    """Move indices along, all but the threshold's."""
    return np.where(indices == THRESHOLD, THRESHOLD, indices + by)
