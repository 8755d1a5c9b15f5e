"""A smaller basis for EP when few options are shown twice.

An answer depends only on the contrasts of its `k` latent values with the first of them. Those can
stand in for the latent values, and there are half as many if each duel has two new options.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from scipy import sparse

from botorch_skewpref.inference._observations import AnswerBlocks


class Contrasts(NamedTuple):
    """The `m` contrasts of all answers, as latent values of an equivalent problem.

    Attributes:
        matrix: The `(1 + m) x n` map from the latent values. Its first row is zero, and stands
            for the first latent value of every answer.
        blocks: The answers, indexing the rows of `matrix`.
    """

    matrix: sparse.csr_array
    blocks: AnswerBlocks


def contrasts_if_fewer(blocks: AnswerBlocks, n: int) -> Contrasts | None:
    """The answers' contrasts, or `None` if they are no fewer than the `n` latent values."""
    firsts = blocks.perception_starts[:-1]
    m = len(blocks.latent) - len(firsts)
    if 1 + m >= n:
        return None
    is_contrast = np.ones(len(blocks.latent), bool)
    is_contrast[firsts] = False
    references = blocks.latent[firsts].repeat(np.diff(blocks.perception_starts) - 1)
    columns = np.column_stack([blocks.latent[is_contrast], references]).ravel() % n
    rows = np.arange(1, 1 + m).repeat(2)
    matrix = sparse.csr_array((np.tile([1.0, -1.0], m), (rows, columns)), shape=(1 + m, n))
    return Contrasts(matrix, blocks._replace(latent=is_contrast.cumsum() * is_contrast))
