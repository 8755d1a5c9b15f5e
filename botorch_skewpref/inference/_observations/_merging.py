"""Finds the answers that were given more than once."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from botorch_skewpref._utils import Array, Indices
from botorch_skewpref.inference._observations._caching import cached_by_identity
from botorch_skewpref.inference._observations._differences import THRESHOLD, DifferenceOperator


class MergedRows(NamedTuple):
    """The `u` rows of the distinct answers, and how all `t` rows map to them.

    Attributes:
        rows: The rows of each distinct answer's first occurrence, in their order.
        counts: For each of those, how often its answer was given.
        first: Their `u` positions among all the rows.
        positions: For each of the `t` rows, the distinct row that it repeats.
        signs: `t` signs, which are -1 where a tie names its options in the other order.
    """

    rows: DifferenceOperator
    counts: Indices
    first: Indices
    positions: Indices
    signs: Array

    @classmethod
    def unmerged(cls, rows: DifferenceOperator) -> MergedRows:
        """Treat every answer as distinct."""
        every = np.arange(rows.size)
        return cls(rows, np.ones(rows.size, np.int64), every, every, np.ones(rows.size))

    @property
    def has_repeats(self) -> bool:
        """Whether any answer was given twice."""
        return len(self.first) < len(self.positions)


@cached_by_identity
def merge_repeats(rows: DifferenceOperator) -> MergedRows:
    """Merge one model's equal answers, in whatever order each lists its options."""
    codes = _row_codes(rows)
    if len(np.unique(codes)) == rows.size:
        return MergedRows.unmerged(rows)
    original = _first_occurrences(rows, codes)
    first = np.flatnonzero(original == np.arange(rows.size))
    positions = np.searchsorted(first, original)
    signs = np.where(rows.points[:, 0] == rows.points[original, 0], 1.0, -1.0)
    distinct = rows.select(first)
    return MergedRows(distinct, np.bincount(positions), first, positions, signs)


def _first_occurrences(rows: DifferenceOperator, codes: Indices) -> Indices:
    """For each row, its counterpart in the first answer that equals its own."""
    original = np.arange(rows.size)
    answer = rows.answer_ids
    by_code = np.lexsort((codes, answer))
    sizes = np.bincount(answer)
    starts = np.cumsum(sizes) - sizes
    for size in np.unique(sizes):
        members = by_code[starts[sizes == size, None] + np.arange(size)]
        if size > 1:
            members = members[_has_distinct_options(rows, members)]
        # Each answer's codes form one key. Integers sort much faster than bytes do.
        key_type = codes.dtype if size == 1 else np.dtype(f"V{codes.itemsize * size}")
        keys = codes[members].view(key_type).ravel()
        _, first, position = np.unique(keys, return_index=True, return_inverse=True)
        original[members] = members[first[position]]
    return original


def _row_codes(rows: DifferenceOperator) -> Indices:
    """A number for each row, which is equal for the same outcome between the same options."""
    points = np.where(rows.tied[:, None], np.sort(rows.points), rows.points) - THRESHOLD
    span = points.max(initial=0) + 1
    return 2 * (points[:, 0] * span + points[:, 1]) + rows.tied


def _has_distinct_options(rows: DifferenceOperator, members: Indices) -> np.ndarray:
    """Flag the answers whose options all differ. Only then do the codes fix the shared noise."""

    def count_distinct(labels: Indices) -> Indices:
        ordered = np.sort(labels[members].reshape(len(members), -1))
        return np.count_nonzero(np.diff(ordered), axis=-1)

    return count_distinct(rows.points) == count_distinct(rows.noise_ids)
