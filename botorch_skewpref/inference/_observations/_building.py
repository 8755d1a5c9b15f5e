"""Builds the rows of `v` for each kind of answer."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import numpy as np
from torch import Tensor

from botorch_skewpref._utils import Indices
from botorch_skewpref.inference._observations._confidence import join_confidence
from botorch_skewpref.inference._observations._differences import THRESHOLD, DifferenceOperator
from botorch_skewpref.inference._observations._rankings import compared_pairs


def pair_rows(pairs: Tensor, tied: bool) -> DifferenceOperator:
    """A row for each of `batch x m x 2` pairs."""
    m = pairs.shape[-2]
    return DifferenceOperator(
        points=pairs.numpy(),
        noise_ids=np.arange(2 * m).reshape(m, 2),
        tied=np.full(m, tied),
        implied=np.zeros(m, bool),
        answer_ids=np.arange(m),
    )


def tier_rows(answers: list[list[list[Any]]]) -> DifferenceOperator:
    """The rows of answers that are each a list of tiers, from the best down."""
    table = []
    num_perceptions = 0
    for answer_id, tiers in enumerate(answers):
        options = [option for tier in tiers for option in tier]
        noise_id = {option: num_perceptions + i for i, option in enumerate(options)}
        num_perceptions += len(options)
        for a, b, tied, implied in compared_pairs(tiers):
            table.append((a, b, noise_id[a], noise_id[b], tied, implied, answer_id))
    columns = np.array(table, np.int64).reshape(-1, 7)
    return DifferenceOperator(
        points=columns[:, :2],
        noise_ids=columns[:, 2:4],
        tied=columns[:, 4] > 0,
        implied=columns[:, 5] > 0,
        answer_ids=columns[:, 6],
    )


def threshold_rows(indices: Sequence[int], below: bool) -> DifferenceOperator:
    """Rows that put each option, with noise of its own, below or above the threshold."""
    m = len(indices)
    points = np.full((m, 2), THRESHOLD)
    noise_ids = np.full((m, 2), THRESHOLD)
    side = 0 if below else 1
    points[:, side] = indices
    noise_ids[:, side] = np.arange(m)
    return DifferenceOperator(points, noise_ids, np.zeros(m, bool), np.zeros(m, bool), np.arange(m))


def stack_rows(parts: list[DifferenceOperator], batch: tuple[int, ...]) -> DifferenceOperator:
    """Join rows over the same points, keeping their noises and their answers apart."""
    noise_ids = []
    answer_ids = []
    num_perceptions = num_answers = 0
    for part in parts:
        noise_ids.append(offset_indices(part.noise_ids, num_perceptions))
        answer_ids.append(part.answer_ids + num_answers)
        num_perceptions += part.noise_ids.max(initial=-1) + 1
        num_answers += part.num_answers
    points = [np.broadcast_to(part.points, (*batch, part.size, 2)) for part in parts]
    return DifferenceOperator(
        points=np.concatenate(points, -2),
        noise_ids=np.concatenate(noise_ids),
        tied=np.concatenate([part.tied for part in parts]),
        implied=np.concatenate([part.implied for part in parts]),
        answer_ids=np.concatenate(answer_ids),
        confidence=join_confidence([(part.confidence, part.size) for part in parts], batch),
    )


def with_winners_above_threshold(rows: DifferenceOperator) -> DifferenceOperator:
    """End each answer with rows that put the perceptions of its picks above the threshold."""
    wins = np.flatnonzero(~rows.tied & ~rows.on_threshold)
    losers, winners = rows.noise_ids[wins].T
    is_unbeaten = ~np.isin(winners, losers)
    _, first_win = np.unique(winners[is_unbeaten], return_index=True)
    picks = wins[is_unbeaten][first_win]

    points = rows.points[..., picks, :].copy()
    noise_ids = rows.noise_ids[picks].copy()
    points[..., 0] = noise_ids[:, 0] = THRESHOLD
    # A second pick of one answer closes a loop through the threshold.
    implied = np.diff(rows.answer_ids[picks], prepend=-1) == 0
    appended = DifferenceOperator(
        points=np.concatenate([rows.points, points], -2),
        noise_ids=np.concatenate([rows.noise_ids, noise_ids]),
        tied=np.concatenate([rows.tied, np.zeros(len(picks), bool)]),
        implied=np.concatenate([rows.implied, implied]),
        answer_ids=np.concatenate([rows.answer_ids, rows.answer_ids[picks]]),
        confidence=join_confidence(
            [(rows.confidence, rows.size), (None, len(picks))], rows.points.shape[:-2]
        ),
    )
    return appended.select(np.argsort(appended.answer_ids, kind="stable"))


def offset_indices(indices: Indices, by: int) -> Indices:
    """Move indices along, all but the threshold's."""
    return np.where(indices == THRESHOLD, THRESHOLD, indices + by)
