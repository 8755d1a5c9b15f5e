"""The likelihood of the latent values, as the compiled sampler takes it."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from botorch_skewpref._utils import Array, Indices
from botorch_skewpref.inference._latent._duels import Duels
from botorch_skewpref.inference._latent._ghk import PairwiseBounds, pairwise_bounds
from botorch_skewpref.inference._observations import QueryBlocks


class Likelihood(NamedTuple):
    """The answers of one row, whose noise is integrated out, and those of several.

    Attributes:
        duels: All the answers of one row.
        distinct_duels: The same without repeats.
        links: The bounds on the perceptions of the other answers.
        linked_rows: The positions of those answers' rows in `v`.
        linked_pairs: The two perceptions of each of those rows.
    """

    duels: Duels
    distinct_duels: Duels
    links: PairwiseBounds
    linked_rows: Indices
    linked_pairs: Indices


def likelihood_of(
    showings: QueryBlocks, noise: Array, lower: Array, upper: Array, counts: Indices
) -> Likelihood:
    """Sort the answers. The arguments are as for `LatentChain`."""
    has_one_row = np.diff(showings.row_starts) == 1
    rows = showings.row_starts[:-1][has_one_row]
    pairs = showings.pairs[rows]
    duels = Duels(
        rows=rows,
        plus=showings.latent[pairs[:, 0]],
        minus=showings.latent[pairs[:, 1]],
        sd=np.sqrt(noise[pairs].sum(-1)),
        lower=lower[rows],
        upper=upper[rows],
        counts=counts[rows],
    )
    others, rows, perceptions = showings.select(~has_one_row)
    links = pairwise_bounds(others, noise[perceptions], lower[rows], upper[rows])
    return Likelihood(duels, duels.distinct(), links, rows, others.pairs)
