"""Exact HMC along the directions in which the answers act as hard walls.

Where the gap between two options is far less certain than the noise, the likelihood is nearly a
step function, and leapfrog steps are either tiny or rejected. But with every perception's noise
held fixed, an answer is a linear constraint, and the prior's dynamics can be integrated exactly
between reflections. Gaps that the answers fix to within the noise would block such a move, so the
options that they join move as one cluster.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
import torch
from scipy.sparse import coo_array
from scipy.sparse.csgraph import connected_components
from torch import Tensor

from botorch_skewpref._utils import Array, Indices, jit, jit_reordered
from botorch_skewpref.inference._latent._ep import LatentGaussian
from botorch_skewpref.inference._latent._likelihood import RowObservations
from botorch_skewpref.inference._latent._messages import dense_sum
from botorch_skewpref.inference._observations import AnswerBlocks
from botorch_skewpref.inference._sites import cholesky_plus_diagonal, wall_width
from botorch_skewpref.mcmc._hmc import MAX_BOUNCES, travel

# A gap is loose if its posterior sd is more than this many times the width of its wall.
_LOOSE = 2.5
# A move bounces off the nearest walls, within so many sds. One that crosses another is rejected.
_REACH = 4.5
_MAX_WALLS = 3000


class Walls(NamedTuple):
    """`P` walls in `h` directions, along which `f` is standard normal but for the walls.

    That law is the prior times the Gaussian factors, with the noise held fixed.

    Attributes:
        directions: The `n x h` changes of the latent values.
        normals: The `P x h` changes of the gap that each wall bounds, and below them the identity,
            so that the trajectory tracks the coordinates as unbounded gaps.
        covariance: `normals @ normals.T`.
        wall_of_row: For each row of `v`, its wall, or -1.
        ends: The `t x 2` latent values whose gap each row holds.
        factors: What was observed of `v`.
    """

    directions: Array
    normals: Array
    covariance: Array
    wall_of_row: Indices
    ends: Indices
    factors: RowObservations


def find_walls(
    root: Array,
    gaussian: LatentGaussian,
    blocks: AnswerBlocks,
    noise: Array,
    factors: RowObservations,
) -> tuple[Walls | None, Tensor]:
    """Find the hard walls, if there are any.

    Args:
        root: An `n x n` root of the latent values' prior covariance.
        gaussian: EP's posterior of them.
        blocks: How `v` depends on them.
        noise: The variance of each perception's noise.
        factors: What was observed of `v`.

    Returns:
        The walls, and their directions as `n x h` changes of the root's weights.
    """
    n = len(root)
    L = torch.from_numpy(root)
    covariance = (L @ torch.cholesky_solve(L.T, gaussian.factor)).numpy()
    ends = blocks.latent[blocks.pairs] % n
    _, first, pair_of_row, counts = np.unique(
        ends @ [n, 1], return_index=True, return_inverse=True, return_counts=True
    )
    plus, minus = ends[first].T
    variances = covariance[plus, plus] + covariance[minus, minus] - 2 * covariance[plus, minus]
    sds = np.sqrt(variances.clip(1e-300))
    noise_sds = np.sqrt(noise[blocks.pairs[first]].sum(-1))
    is_tight = sds < _LOOSE * noise_sds * wall_width(counts)
    graph = coo_array((np.ones(is_tight.sum()), (plus[is_tight], minus[is_tight])), (n, n))
    num_clusters, cluster = connected_components(graph, directed=False)

    gaps = gaussian.mean[ends[:, 0]] - gaussian.mean[ends[:, 1]]
    room = np.full(len(first), np.inf)
    np.minimum.at(room, pair_of_row, np.minimum(factors.upper - gaps, gaps - factors.lower))
    distances = (room - noise_sds / wall_width(counts)) / sds
    distances[cluster[plus] == cluster[minus]] = np.inf
    nearest = np.argsort(distances, kind="stable")[:_MAX_WALLS]
    nearest = nearest[distances[nearest] < _REACH]
    if len(nearest) == 0:
        return None, L[:, :0]
    wall_of_pair = np.full(len(first), -1)
    wall_of_pair[nearest] = np.arange(len(nearest))

    indicators = torch.from_numpy(cluster[:, None] == np.arange(num_clusters)).double()
    basis = torch.linalg.qr(torch.linalg.solve(L, indicators)).Q
    if factors.slopes.any():
        basis = _whitened(basis, L, ends, factors.slopes)
    directions = L @ basis
    normals = directions[plus[nearest]] - directions[minus[nearest]]
    stacked = torch.cat([normals, torch.eye(basis.shape[1]).to(L)])
    walls = Walls(
        directions=directions.contiguous().numpy(),
        normals=stacked.contiguous().numpy(),
        covariance=(stacked @ stacked.T).numpy(),
        wall_of_row=wall_of_pair[pair_of_row],
        ends=ends,
        factors=factors,
    )
    return walls, basis


def _whitened(basis: Tensor, root: Tensor, ends: Indices, slopes: Array) -> Tensor:
    """Rescale an orthonormal basis of the root's weights for the Gaussian factors' precision."""
    n = len(root)
    plus, minus = ends.T
    adjacency = dense_sum(plus, minus, slopes**2, n)
    adjacency = adjacency + adjacency.T
    precision = torch.from_numpy(np.diag(adjacency.sum(-1)) - adjacency)
    directions = root @ basis
    factor = cholesky_plus_diagonal((directions.T @ precision @ directions).numpy(), 1.0)
    return torch.linalg.solve_triangular(factor.T, basis, upper=True, left=False)


@jit
def add_factor_gradient(walls: Walls, v: Array, position: Array) -> None:
    """Add the gradient of the Gaussian factors' energy in the `h` directions."""
    d_f = np.zeros(len(walls.directions))
    for j in range(len(v)):
        slope = walls.factors.slopes[j]
        grad = slope * (walls.factors.intercepts[j] + slope * v[j])
        d_f[walls.ends[j, 0]] += grad
        d_f[walls.ends[j, 1]] -= grad
    for i in range(len(d_f)):
        if d_f[i]:
            for c in range(len(position)):
                position[c] += d_f[i] * walls.directions[i, c]


@jit_reordered
def _times(matrix: Array, vector: Array) -> Array:
    product = np.empty(len(matrix))
    for i in range(len(matrix)):
        row = matrix[i]
        total = 0.0
        for c in range(len(vector)):
            total += row[c] * vector[c]
        product[i] = total
    return product


@jit
def move_between_walls(
    walls: Walls, position: Array, v: Array, rng: np.random.Generator
) -> tuple[Array, Array, int]:
    """Follow one trajectory from the `h` coordinates `position`, where the rows are `v`.

    Returns:
        The changes of the coordinates and of the latent values, and the number of bounces.
    """
    start = _times(walls.normals, position)
    momentum = np.empty(len(position))
    for c in range(len(momentum)):
        momentum[c] = rng.standard_normal()
    velocity = _times(walls.normals, momentum)
    lower = np.full(len(start), -np.inf)
    upper = np.full(len(start), np.inf)
    for j in range(len(v)):
        wall = walls.wall_of_row[j]
        if wall >= 0:
            lower[wall] = max(lower[wall], start[wall] + walls.factors.lower[j] - v[j])
            upper[wall] = min(upper[wall], start[wall] + walls.factors.upper[j] - v[j])
    end = start.copy()
    bounces = travel(end, velocity, walls.covariance, lower, upper)
    step = np.empty(len(position))
    for c in range(len(step)):
        step[c] = end[len(end) - len(step) + c] - position[c]
    change = _times(walls.directions, step)
    inside = bounces < MAX_BOUNCES
    for j in range(len(v)):
        moved = v[j] + change[walls.ends[j, 0]] - change[walls.ends[j, 1]]
        inside = inside and walls.factors.lower[j] < moved < walls.factors.upper[j]
    if inside:
        return step, change, bounces
    return np.zeros(len(step)), np.zeros(len(change)), bounces
