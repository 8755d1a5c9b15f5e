"""The layout of `v` as many small showings that depend only on a few latent values."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from botorch_skewpref._support import Indices


class Showings(NamedTuple):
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
