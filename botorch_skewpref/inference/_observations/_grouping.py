"""Groups the rows of `v` by answer, for solving in the space of the options."""

from __future__ import annotations

import numpy as np

from botorch_skewpref.inference._observations._blocks import QueryBlocks
from botorch_skewpref.inference._observations._differences import THRESHOLD, DifferenceOperator


def blocks_of(rows: DifferenceOperator) -> QueryBlocks:
    """Lay out one model's rows. The threshold is the first perception of its showing."""
    answer = rows.answer_of_row
    span = rows.noise_ids.max() + 2
    labels = answer[:, None] * span + (rows.noise_ids - THRESHOLD)
    labels, first, pairs = np.unique(labels.ravel(), return_index=True, return_inverse=True)
    edges = np.arange(answer[-1] + 2)
    return QueryBlocks(
        latent=rows.points.ravel()[first],
        is_noisy=rows.noise_ids.ravel()[first] != THRESHOLD,
        pairs=pairs.reshape(-1, 2),
        perception_starts=np.searchsorted(labels // span, edges),
        row_starts=np.searchsorted(answer, edges),
    )
