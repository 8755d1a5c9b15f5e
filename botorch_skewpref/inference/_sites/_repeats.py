"""The part of EP that concerns the scatter of a repeated answer's perceptions.

An orthogonal change of variables splits `m` repeats of an answer into their mean, whose noise is
`m` times smaller, and `m - 1` contrasts, which are noise alone. A row's repeats are one factor.
Its site has a part on the mean, which either solver keeps, and a part on the contrasts, kept
here. That part sets the cavity variance of the noise in the other rows of a choice or ranking.
"""

from __future__ import annotations

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from botorch_skewpref._utils import Array, Indices
from botorch_skewpref.inference._observations import AnswerBlocks
from botorch_skewpref.inference._sites._moments import WEAKEST_SITE


class _Group(NamedTuple):
    """The `B` repeated answers that have `s` rows and `k` perceptions.

    Attributes:
        rows: `B x s` indices.
        perceptions: `B x k` indices.
        differences: The `B x s x k` map from perceptions to rows.
        covariance: The `B x s x s` covariance of one repeat's noise.
    """

    rows: Indices
    perceptions: Indices
    differences: Array
    covariance: Array


class Repeats:
    """The sites on the contrasts of all repeated answers.

    Args:
        counts: For each of `t` rows, how often its answer was given.
        blocks: The distinct answers, or `None` if none was repeated.
        noise: The variance of each perception's noise.
        slack: The variance of each row's own noise.

    Attributes:
        counts: As given.
        cavity_variances: The `t` variances of a contrast without its own row's site.
        log_normaliser: What the contrasts add to the log evidence.
    """

    def __init__(
        self,
        counts: Indices,
        blocks: AnswerBlocks | None = None,
        noise: Array = np.empty(0),  # noqa: B008
        slack: Array = np.empty(0),  # noqa: B008
    ) -> None:
        self.counts = counts
        self.cavity_variances = np.ones(len(counts))
        self.log_normaliser = 0.0
        self._num_perceptions = len(noise)
        self._groups = [] if blocks is None else list(_groups(blocks, counts, noise, slack))
        self._site_variances = np.ones(len(counts))
        self._inverses: list[Array] = []

    def start(self, mean_site_variances: Array) -> None:
        """Start as if each repeat had a site of its own."""
        self._site_variances = mean_site_variances * self.counts
        self._condition()

    def update(self, noise_ratios: Array) -> float:
        """Match the tilted distributions, and return by how much that moves any cavity."""
        if not self._groups:
            return 0.0
        before = self.cavity_variances.copy()
        # Repeats of unequal confidence can scatter more than the noise, so a site may be negative.
        strengths = 1 / noise_ratios - 1
        strengths[np.abs(strengths) < WEAKEST_SITE**2] = WEAKEST_SITE**2
        self._site_variances = before / strengths
        self._condition()
        return float((np.abs(self.cavity_variances / before - 1) * np.sqrt(self.counts)).max() / 2)

    def noise_gradient(self) -> Array:
        """What the contrasts add to the evidence's gradient in each perception's noise."""
        gradient = np.zeros(self._num_perceptions)
        for group, inverse in zip(self._groups, self._inverses, strict=True):
            num_contrasts = self.counts[group.rows[:, :1]] - 1
            precisions = (group.differences * (inverse @ group.differences)).sum(-2)
            gradient[group.perceptions] = -num_contrasts * precisions / 2
        return gradient

    def _condition(self) -> None:
        self.log_normaliser = 0.0
        self._inverses = []
        for group in self._groups:
            variances = self._site_variances[group.rows]
            inverse, cavities, per_contrast = _cavities(group.covariance, variances)
            self.log_normaliser += float((self.counts[group.rows[:, 0]] - 1) @ per_contrast)
            self.cavity_variances[group.rows] = cavities
            self._inverses.append(inverse)


def _cavities(covariance: Array, variances: Array) -> tuple[Array, Array, Array]:
    """Combine the `B x s x s` covariances of some answers' noise with `B x s` site variances.

    Returns:
        The inverses of their sums, the `B x s` cavity variances, and the `B` log normalisers of
        one contrast.
    """
    if variances.shape[-1] == 1:  # Most answers are duels, whose cavity is the noise itself.
        return 1 / (covariance + variances[..., None]), covariance[..., 0], np.zeros(len(variances))
    total = covariance + variances[..., None] * np.eye(variances.shape[-1])
    inverse, log_determinant = _invert(total)
    # This form of the cavity's variance cancels for neither weak nor strong sites.
    cavities = (inverse * covariance).sum(-1) / inverse.diagonal(0, -2, -1)
    log_normalisers = (np.log(np.abs(cavities + variances)).sum(-1) - log_determinant) / 2
    return inverse, cavities, log_normalisers


def _invert(matrices: Array) -> tuple[Array, Array]:
    """The inverses and log absolute determinants of `B x s x s` symmetric matrices."""
    # Sites differ in size by many orders, so each matrix is scaled to a unit diagonal first.
    sds = np.sqrt(np.abs(matrices.diagonal(0, -2, -1)))
    scales = sds[:, :, None] * sds[:, None, :]
    correlations = matrices / scales
    log_determinant = np.linalg.slogdet(correlations)[1] + 2 * np.log(sds).sum(-1)
    return np.linalg.inv(correlations) / scales, log_determinant


def _groups(blocks: AnswerBlocks, counts: Indices, noise: Array, slack: Array) -> Iterator[_Group]:
    repeated = np.flatnonzero(counts[blocks.row_starts[:-1]] > 1)
    num_rows = np.diff(blocks.row_starts)[repeated]
    num_perceptions = np.diff(blocks.perception_starts)[repeated]
    for s, k in sorted(set(zip(num_rows.tolist(), num_perceptions.tolist(), strict=True))):
        members = repeated[(num_rows == s) & (num_perceptions == k), None]
        rows = blocks.row_starts[members] + np.arange(s)
        perceptions = blocks.perception_starts[members] + np.arange(k)
        is_end = blocks.pairs[rows][..., None] == perceptions[:, None, None, :]
        differences = is_end[:, :, 0].astype(float) - is_end[:, :, 1]
        covariance = (differences * noise[perceptions][:, None]) @ differences.swapaxes(-1, -2)
        covariance += slack[rows][..., None] * np.eye(s)
        yield _Group(rows, perceptions, differences, covariance)
