"""The layout of `v` as one block for each answer, which depends on only a few latent values."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from botorch_skewpref._utils import Indices
from botorch_skewpref.inference._observations._caching import cached_by_identity
from botorch_skewpref.inference._observations._differences import THRESHOLD, DifferenceOperator


class AnswerBlocks(NamedTuple):
    """Row `j` of `v` is the difference of two perceptions, each a latent value plus noise.

    The perceptions and the rows of one answer stand together, and only they share noise.

    Attributes:
        latent: For each perception, the index of its latent value.
        is_noisy: For each perception, whether it has any noise.
        pairs: `t x 2` indices of perceptions: a row is the first less the second.
        perception_starts: Where each answer's perceptions start, and where the last ends.
        row_starts: Likewise for its rows.
    """

    latent: Indices
    is_noisy: np.ndarray
    pairs: Indices
    perception_starts: Indices
    row_starts: Indices

    def per_perception(self, by_row: np.ndarray) -> np.ndarray:
        """Give each perception the value that the rows of its answer share."""
        return by_row[self.row_starts[:-1]].repeat(np.diff(self.perception_starts))

    def select(self, wanted: np.ndarray) -> tuple[AnswerBlocks, Indices, Indices]:
        """The flagged blocks, and the positions that their rows and their perceptions had."""
        num_rows = np.diff(self.row_starts)
        num_perceptions = np.diff(self.perception_starts)
        rows = np.flatnonzero(wanted.repeat(num_rows))
        perceptions = np.flatnonzero(wanted.repeat(num_perceptions))
        selected = AnswerBlocks(
            latent=self.latent[perceptions],
            is_noisy=self.is_noisy[perceptions],
            pairs=np.searchsorted(perceptions, self.pairs[rows]),
            perception_starts=np.append(0, num_perceptions[wanted].cumsum()),
            row_starts=np.append(0, num_rows[wanted].cumsum()),
        )
        return selected, rows, perceptions


@cached_by_identity
def blocks_of(rows: DifferenceOperator) -> AnswerBlocks:
    """Lay out one model's rows. The threshold is the first perception of its answer."""
    span = rows.noise_ids.max() + 2
    labels = rows.answer_ids[:, None] * span + (rows.noise_ids - THRESHOLD)
    labels, first, pairs = np.unique(labels.ravel(), return_index=True, return_inverse=True)
    edges = np.arange(rows.num_answers + 1)
    return AnswerBlocks(
        latent=rows.points.ravel()[first],
        is_noisy=rows.noise_ids.ravel()[first] != THRESHOLD,
        pairs=pairs.reshape(-1, 2),
        perception_starts=np.searchsorted(labels // span, edges),
        row_starts=np.searchsorted(rows.answer_ids, edges),
    )
