"""The likelihood of the latent values, as the compiled sampler takes it."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from botorch_skewpref._utils import Array, Indices
from botorch_skewpref.inference._latent._duels import Duels
from botorch_skewpref.inference._latent._ghk import PairwiseBounds, pairwise_bounds
from botorch_skewpref.inference._observations import AnswerBlocks


class RowObservations(NamedTuple):
    """What was observed of each of the `t` rows of `v`.

    Attributes:
        lower: Its lower bound.
        upper: Its upper bound.
        counts: How many equal rows it stands for, or 0 if an earlier one stands for it.
        intercepts: As in `ConfidenceFactors`.
        slopes: As in `ConfidenceFactors`.
    """

    lower: Array
    upper: Array
    counts: Indices
    intercepts: Array
    slopes: Array

    def select(self, rows: Indices) -> RowObservations:
        """Those of some rows."""
        return RowObservations._make(field[rows] for field in self)


class Likelihood(NamedTuple):
    """The answers of one row, whose noise is integrated out, and those of several.

    Attributes:
        duels: All the answers of one row.
        distinct_duels: The same without repeats.
        constraints: The bounds on the perceptions of the other answers.
        ghk_rows: The positions of those answers' rows in `v`.
        ghk_pairs: The two perceptions of each of those rows.
    """

    duels: Duels
    distinct_duels: Duels
    constraints: PairwiseBounds
    ghk_rows: Indices
    ghk_pairs: Indices


def likelihood_of(blocks: AnswerBlocks, noise: Array, factors: RowObservations) -> Likelihood:
    """Sort the answers. The arguments are as for `LatentChain`."""
    has_one_row = np.diff(blocks.row_starts) == 1
    rows = blocks.row_starts[:-1][has_one_row]
    pairs = blocks.pairs[rows]
    duels = Duels(
        rows=rows,
        plus=blocks.latent[pairs[:, 0]],
        minus=blocks.latent[pairs[:, 1]],
        sd=np.sqrt(noise[pairs].sum(-1)),
        **factors.select(rows)._asdict(),
    )
    others, rows, perceptions = blocks.select(~has_one_row)
    lower, upper, _, intercepts, slopes = factors.select(rows)
    constraints = pairwise_bounds(others, noise[perceptions], lower, upper, intercepts, slopes)
    return Likelihood(duels, duels.distinct(), constraints, rows, others.pairs)
