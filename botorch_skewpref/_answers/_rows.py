"""The vector `v` of perceived differences, and its prior covariance."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
import torch
from torch import Tensor

from botorch_skewpref._support import Array, Indices, jit_reordered

# A row that the others of its showing determine would make the covariance singular, so
# it gets this share of the noise variance as noise of its own.
_SLACK = 1e-6


class Rows(NamedTuple):
    """Row `j` of `v` is the perception of `points[j, 0]` less that of `points[j, 1]`.

    Attributes:
        points: `batch x t x 2` indices of points.
        glances: `t x 2` labels of the two perceptions. A person glances at each option once
            per answer, so rows that share a label share that noise.
        tied: `t` flags: whether a row lies in `(-δ, δ)`, or else below `-δ`.
        implied: `t` flags: whether a row is a linear function of earlier ones.
    """

    points: Indices
    glances: Indices
    tied: np.ndarray
    implied: np.ndarray

    @property
    def size(self) -> int:
        """The length of `v`."""
        return len(self.tied)

    def bounds(self, jnd: float, offset: Array) -> tuple[Array, Array]:
        """The `t` lower and upper bounds of `v` less `offset`, its prior mean."""
        return np.where(self.tied, -jnd, -np.inf) - offset, np.where(self.tied, jnd, -jnd) - offset

    def differences(self, at_points: Tensor) -> Tensor:
        """Apply `A` to `batch x n` values at the points, giving `batch x t`."""
        plus, minus = torch.tensor(self.points, device=at_points.device).unbind(-1)
        return at_points.gather(-1, plus) - at_points.gather(-1, minus)

    def covariance(self, index: tuple[int, ...], gram: Array, noise: float) -> Array:
        """The covariance of `v` in batch `index`, given the points' `n x n` kernel."""
        S = _covariance(np.ascontiguousarray(gram), noise, *self._columns(index))
        S.flat[:: self.size + 1] += _SLACK * noise * self.implied
        return S

    def pull_back(self, index: tuple[int, ...], d_S: Array, n: int) -> tuple[Array, float]:
        """Turn a gradient in that covariance into gradients in the kernel and noise."""
        d_gram, d_noise = _pull_back(d_S, n, *self._columns(index))
        return d_gram, d_noise + _SLACK * d_S.diagonal()[self.implied].sum()

    def _columns(self, index: tuple[int, ...]) -> tuple[np.ndarray, np.ndarray]:
        # Unsigned indices spare the compiled loops a check for wrap-around.
        return self.points[index].astype(np.uint32), self.glances.astype(np.uint32)


@jit_reordered
def _shared_noise(glances: np.ndarray, i: int, j: int) -> int:
    a, b, c, d = glances[i, 0], glances[i, 1], glances[j, 0], glances[j, 1]
    return int(a == c) + int(b == d) - int(a == d) - int(b == c)


@jit_reordered
def _covariance(K: Array, noise: float, points: np.ndarray, glances: np.ndarray) -> Array:
    t = len(points)
    S = np.empty((t, t))
    for i in range(t):
        plus, minus = K[points[i, 0]], K[points[i, 1]]
        for j in range(i + 1):
            a, b = points[j, 0], points[j, 1]
            signal = (plus[a] - minus[a]) - (plus[b] - minus[b])
            S[i, j] = S[j, i] = signal + noise * _shared_noise(glances, i, j)
    return S


@jit_reordered
def _pull_back(d_S: Array, n: int, points: np.ndarray, glances: np.ndarray) -> tuple[Array, float]:
    d_K, d_noise = np.zeros((n, n)), 0.0
    for i in range(len(points)):
        plus, minus = d_K[points[i, 0]], d_K[points[i, 1]]
        for j in range(len(points)):
            a, b, slope = points[j, 0], points[j, 1], d_S[i, j]
            plus[a] += slope
            plus[b] -= slope
            minus[a] -= slope
            minus[b] += slope
            d_noise += slope * _shared_noise(glances, i, j)
    return d_K, d_noise
