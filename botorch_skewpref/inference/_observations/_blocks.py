"""The layout of `v` as many small showings that depend only on a few latent values."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from botorch_skewpref._utils import Indices


class QueryBlocks(NamedTuple):
    """Row `j` of `v` is the difference of two perceptions, each a latent value plus noise.

    The perceptions and the rows of one showing stand together, and only they share noise.

    Attributes:
        latent: For each perception, the index of its latent value.
        is_noisy: For each perception, whether it has any noise.
        pairs: `t x 2` indices of perceptions: a row is the first less the second.
        perception_starts: Where each showing's perceptions start, and where the last ends.
        row_starts: Likewise for its rows.
    """

    latent: Indices
    is_noisy: np.ndarray
    pairs: Indices
    perception_starts: Indices
    row_starts: Indices

    def per_perception(self, by_row: np.ndarray) -> np.ndarray:
        """Give each perception the value that the rows of its showing share."""
        return by_row[self.row_starts[:-1]].repeat(np.diff(self.perception_starts))

    def select(self, wanted: np.ndarray) -> tuple[QueryBlocks, Indices, Indices]:
        """The flagged showings, and the positions that their rows and their perceptions had."""
        num_rows = np.diff(self.row_starts)
        num_perceptions = np.diff(self.perception_starts)
        rows = np.flatnonzero(wanted.repeat(num_rows))
        perceptions = np.flatnonzero(wanted.repeat(num_perceptions))
        selected = QueryBlocks(
            latent=self.latent[perceptions],
            is_noisy=self.is_noisy[perceptions],
            pairs=np.searchsorted(perceptions, self.pairs[rows]),
            perception_starts=np.append(0, num_perceptions[wanted].cumsum()),
            row_starts=np.append(0, num_rows[wanted].cumsum()),
        )
        return selected, rows, perceptions
