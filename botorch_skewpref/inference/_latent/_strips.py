"""Exact draws from a truncated standard normal, by a table (Chopin, 2011).

The density is covered by vertical strips of equal area, and a slot of that area for each tail.
One uniform number picks a strip that meets the interval, and a height in it. Nearly always that is
below the density throughout the strip, and the same number gives the position. The latent chain
draws every duel for every state, and this is several times faster than `truncated_standard_normal`.
"""

from __future__ import annotations

import math

import numpy as np
from scipy import special, stats

from botorch_skewpref._utils import Array, jit, jit_reordered
from botorch_skewpref.inference._latent._normal import normal_density
from botorch_skewpref.mcmc._truncated import truncated_standard_normal

_AREA = 1 / 1024
# A bound is rounded outwards to a grid, on which its strip is looked up.
_GRID_END = 4.0
_CELLS_PER_UNIT = 256


def _strip_edges() -> Array:
    """From the lower tail to the upper. A strip is as high as the density at its inner edge."""
    edges = [0.0]
    while special.ndtr(-edges[-1]) > _AREA:
        height = math.exp(-(edges[-1] ** 2) / 2) / math.sqrt(2 * math.pi)
        edges.append(edges[-1] + _AREA / height)
    return np.concatenate([-np.flip(edges[1:]), edges])


# Slot `i` lies between edges `i - 1` and `i`, so the first and the last are the tails.
_EDGES = _strip_edges()
_TAIL_START = float(_EDGES[-1])
_TAIL_SHARE = float(special.ndtr(-_TAIL_START)) / _AREA
_DENSITIES = stats.norm.pdf(_EDGES)
_HEIGHTS = np.maximum(_DENSITIES[:-1], _DENSITIES[1:])
_CORE_SHARES = np.minimum(_DENSITIES[:-1], _DENSITIES[1:]) / _HEIGHTS
# A slot's core is the share of it that is surely under the density. A level in the core maps
# linearly to a position. The tails have none, nor has a spare slot, which rounding could pick.
_SHARE, _START, _STRETCH = range(3)
_CORES = np.zeros((len(_EDGES) + 2, 3))
_CORES[1:-2] = np.column_stack([_CORE_SHARES, _EDGES[:-1], np.diff(_EDGES) / _CORE_SHARES])
_GRID = np.arange(-_GRID_END, _GRID_END + 2 / _CELLS_PER_UNIT, 1 / _CELLS_PER_UNIT)
_SLOT_AT = np.searchsorted(_EDGES, _GRID).astype(float)


@jit
def _grid_cell(z: float) -> np.uint64:
    """The last grid point that is not above `z`, or else the first. Unsigned indices are faster."""
    clipped = min(z, _GRID_END) if z > -_GRID_END else -_GRID_END
    return np.uint64((clipped + _GRID_END) * _CELLS_PER_UNIT)


@jit_reordered
def truncated_normals(low: Array, high: Array, rng: np.random.Generator) -> Array:
    """Draw independent standard normals on the intervals `(low, high)`."""
    # A pick's whole part is a slot, and its fraction the level in that slot.
    picks = rng.random(len(low))  # In bulk, this takes a third of the time.
    for j in range(len(low)):
        first = 0.0 if low[j] == -math.inf else _SLOT_AT[_grid_cell(low[j])]
        last = _SLOT_AT[_grid_cell(high[j]) + np.uint64(1)]
        picks[j] = first + picks[j] * (last + 1 - first)
    draws = np.empty(len(low))
    for j in range(len(low)):
        slot = int(picks[j])
        level = picks[j] - slot
        row = np.uint64(slot)
        z = _CORES[row, _START] + level * _CORES[row, _STRETCH]
        if not (level < _CORES[row, _SHARE] and low[j] <= z <= high[j]):
            z = _finish(low[j], high[j], slot, level, rng)
        draws[j] = z
    return draws


@jit
def _finish(low: float, high: float, slot: int, level: float, rng: np.random.Generator) -> float:
    """Go on with a proposal that was not accepted at once."""
    z = math.nan
    if slot == 0 or slot >= len(_EDGES):
        if level < _TAIL_SHARE:
            z = math.copysign(_draw(_TAIL_START, math.inf, rng), slot - 1)
    elif level >= _CORES[slot, _SHARE]:
        candidate = _EDGES[slot - 1] + rng.random() * (_EDGES[slot] - _EDGES[slot - 1])
        if level * _HEIGHTS[slot - 1] < normal_density(candidate):
            z = candidate
    # An accepted proposal has the right law, so any exact draw can replace a rejected one. Trying
    # the strips again could take for ever in a far tail or a narrow interval.
    return z if low <= z <= high else _draw(low, high, rng)


@jit
def _draw(low: float, high: float, rng: np.random.Generator) -> float:
    """Compiled once, and kept out of the inner loop."""
    return truncated_standard_normal(low, high, rng)
