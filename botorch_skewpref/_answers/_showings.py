"""Groups the rows of `v` by answer, for solving in the space of the options."""

from __future__ import annotations

import numpy as np

from botorch_skewpref._answers._rows import THRESHOLD, Rows
from botorch_skewpref.inference import Showings


def showings_of(rows: Rows) -> Showings:
    """Lay out one model's rows. The threshold is the first perception of its showing."""
    answer = rows.answer_of_row
    span = rows.glances.max() + 2
    labels = answer[:, None] * span + (rows.glances - THRESHOLD)
    labels, first, pairs = np.unique(labels.ravel(), return_index=True, return_inverse=True)
    edges = np.arange(answer[-1] + 2)
    return Showings(
        latent=rows.points.ravel()[first],
        is_noisy=rows.glances.ravel()[first] != THRESHOLD,
        pairs=pairs.reshape(-1, 2),
        perception_starts=np.searchsorted(labels // span, edges),
        row_starts=np.searchsorted(answer, edges),
    )
