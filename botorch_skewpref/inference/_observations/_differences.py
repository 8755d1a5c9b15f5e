"""The vector `v` of perceived differences, and its prior covariance."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
import torch
from torch import Tensor

from botorch_skewpref._utils import Array, Indices, jit_reordered
from botorch_skewpref.inference._observations._caching import cached_by_identity

# A row that the others of its answer determine would make the covariance singular, so
# it gets this share of the noise variance as noise of its own.
SLACK = 1e-6
THRESHOLD = -1


class DifferenceOperator(NamedTuple):
    """Row `j` of `v` is the perception of `points[j, 0]` less that of `points[j, 1]`.

    The rows of one answer stand together. In both arrays of indices, `THRESHOLD` stands for
    the level below which an option is rejected: the last latent value, which has no noise.

    Attributes:
        points: `batch x t x 2` indices of points.
        noise_ids: `t x 2` labels of the two perceptions. Each option is perceived once in an
            answer, so rows that share a label share that noise.
        tied: `t` flags: whether a row lies in `(-δ, δ)`. Else it is below `-δ`, or below 0 if
            it holds the threshold.
        implied: `t` flags: whether a row is a linear function of earlier ones.
        answer_ids: `t` labels, rising from 0, of the answer that each row comes from.
        confidence: `batch x t` values, NaN for a row without one; or `None` if no row has one.
    """

    points: Indices
    noise_ids: Indices
    tied: np.ndarray
    implied: np.ndarray
    answer_ids: Indices
    confidence: Array | None = None

    @property
    def size(self) -> int:
        """The length of `v`."""
        return len(self.tied)

    @property
    def on_threshold(self) -> np.ndarray:
        """`t` flags: whether a row compares an option with the threshold."""
        return (self.noise_ids[:, 0] == THRESHOLD) | (self.noise_ids[:, 1] == THRESHOLD)

    @property
    def num_answers(self) -> int:
        """How many answers the rows come from."""
        return int(self.answer_ids[-1]) + 1 if self.size else 0

    def select(self, positions: Indices) -> DifferenceOperator:
        """The rows at these positions, which must keep each answer's rows together."""
        starts_answer = np.diff(self.answer_ids[positions], prepend=-1) != 0
        return DifferenceOperator(
            points=self.points[..., positions, :],
            noise_ids=self.noise_ids[positions],
            tied=self.tied[positions],
            implied=self.implied[positions],
            answer_ids=np.cumsum(starts_answer) - 1,
            confidence=None if self.confidence is None else self.confidence[..., positions],
        )

    def bounds(self, jnd: float, offset: Array) -> tuple[Array, Array]:
        """The `t` lower and upper bounds of `v` less `offset`, its prior mean."""
        upper = np.where(self.tied, jnd, np.where(self.on_threshold, 0.0, -jnd))
        return np.where(self.tied, -jnd, -np.inf) - offset, upper - offset

    def bounds_backward(self, d_lower: Array, d_upper: Array) -> float:
        """Turn gradients in the bounds into one in the just-noticeable difference."""
        return np.where(self.tied, d_upper - d_lower, -d_upper)[~self.on_threshold].sum()

    def differences(self, at_points: Tensor) -> Tensor:
        """Apply `A` to `batch x n` values at the points, and 0 at the threshold: `batch x t`."""
        padded = torch.nn.functional.pad(at_points, (0, 1))
        plus, minus = torch.from_numpy(self.points % padded.shape[-1]).to(padded.device).unbind(-1)
        return padded.gather(-1, plus) - padded.gather(-1, minus)

    def of_batch(self, index: tuple[int, ...]) -> DifferenceOperator:
        """The rows of one model of a batch."""
        if not index:
            return self
        confidence = None if self.confidence is None else self.confidence[index]
        return self._replace(points=self.points[index], confidence=confidence)

    def covariance(self, gram: Array, noise: Array) -> Array:
        """The covariance of `v`, given the latent values' and each row's perceptions' noise."""
        S = _covariance(np.ascontiguousarray(gram), self._columns(len(gram)))
        first, second, shared = self._shared_noise()
        S[first, second] += noise[first] * shared
        return S

    def covariance_backward(self, d_S: Array, n: int) -> tuple[Array, Array]:
        """Turn a gradient in that covariance into gradients in the latent one and the noises."""
        first, second, shared = self._shared_noise()
        d_noise = np.bincount(first, d_S[first, second] * shared, self.size).astype(float)
        return _covariance_backward(d_S, n, self._columns(n)), d_noise

    def _columns(self, n: int) -> np.ndarray:
        # Unsigned indices spare the compiled loops a check for wrap-around.
        return (self.points % n).astype(np.uint32)

    @cached_by_identity
    def _shared_noise(self) -> tuple[Indices, Indices, Array]:
        return _shared_noise(self.noise_ids, self.answer_ids, SLACK * self.implied)


def spread_over_points(pairs: Tensor, by_row: Tensor, n: int) -> Tensor:
    """Multiply `batch x t x r` values by `Aᵀ`, whose rows are 1 and -1 at `batch x t x 2` pairs."""
    plus, minus = (index.unsqueeze(-1).expand_as(by_row) for index in pairs.unbind(-1))
    total = by_row.new_zeros(*by_row.shape[:-2], n, by_row.shape[-1])
    return total.scatter_add_(-2, plus, by_row).scatter_add_(-2, minus, -by_row)


@jit_reordered
def _shared_noise(
    noise_ids: Indices, answer: Indices, slack: Array
) -> tuple[Indices, Indices, Array]:
    """The entries of `B Bᵀ` within each answer: their rows, their columns and their values."""
    count = start = 0
    for i in range(len(answer)):
        start = start if answer[i] == answer[start] else i
        count += 2 * (i - start) + 1
    first = np.empty(count, np.int64)
    second = np.empty(count, np.int64)
    shared = np.zeros(count)
    at = start = 0
    for i in range(len(answer)):
        start = start if answer[i] == answer[start] else i
        j = start
        while j < len(answer) and answer[j] == answer[i]:
            first[at] = i
            second[at] = j
            shared[at] = slack[i] if i == j else 0.0
            for side in range(2):
                if noise_ids[i, side] != THRESHOLD:
                    shared[at] += int(noise_ids[i, side] == noise_ids[j, side])
                    shared[at] -= int(noise_ids[i, side] == noise_ids[j, 1 - side])
            at += 1
            j += 1
    return first, second, shared


@jit_reordered
def _covariance(K: Array, points: np.ndarray) -> Array:
    t = len(points)
    S = np.empty((t, t))
    for i in range(t):
        plus = K[points[i, 0]]
        minus = K[points[i, 1]]
        for j in range(i + 1):
            a = points[j, 0]
            b = points[j, 1]
            S[i, j] = S[j, i] = (plus[a] - minus[a]) - (plus[b] - minus[b])
    return S


@jit_reordered
def _covariance_backward(d_S: Array, n: int, points: np.ndarray) -> Array:
    d_K = np.zeros((n, n))
    for i in range(len(points)):
        plus = d_K[points[i, 0]]
        minus = d_K[points[i, 1]]
        for j in range(len(points)):
            a = points[j, 0]
            b = points[j, 1]
            grad = d_S[i, j]
            plus[a] += grad
            plus[b] -= grad
            minus[a] -= grad
            minus[b] += grad
    return d_K
