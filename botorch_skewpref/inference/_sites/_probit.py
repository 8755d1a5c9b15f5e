"""The log of the standard normal CDF and its derivatives, from a table of Taylor polynomials.

The likelihood of a duel is the inner loop of EP and of the latent chain. The table gives it to
rounding error, several times faster than `erfc`, `log` and `exp` do.
"""

from __future__ import annotations

import math

import numpy as np
from scipy import special

from botorch_skewpref._utils import Array, jit_reordered

LOWEST_Z = -8.0
# From here on, the log CDF and its derivatives are below 1e-20, and are taken as 0.
_HIGHEST_Z = 10.0
_KNOTS_PER_UNIT = 32
_DEGREE = 8


def _taylor_coefficients(z: Array) -> Array:
    """The `len(z) x (_DEGREE + 1)` coefficients of `log Φ` about each `z`, from degree 0."""
    # Its derivative `h = φ / Φ` solves `h' = -h (z + h)`, which gives a recurrence.
    h = [math.sqrt(2 / math.pi) / special.erfcx(-z / math.sqrt(2))]
    for k in range(_DEGREE - 1):
        times_z = z * h[k] + (h[k - 1] if k else 0.0)
        squared = sum(h[i] * h[k - i] for i in range(k + 1))
        h.append(-(times_z + squared) / (k + 1))
    integrated = [coefficient / (k + 1) for k, coefficient in enumerate(h)]
    return np.column_stack([special.log_ndtr(z), *integrated])


_KNOTS = np.arange(LOWEST_Z, _HIGHEST_Z, 1 / _KNOTS_PER_UNIT)
_TABLE = np.vstack([_taylor_coefficients(_KNOTS), np.zeros(_DEGREE + 1)])


@jit_reordered
def log_cdf_derivatives(z: float) -> tuple[float, float, float]:
    """`log Φ(z)` and its first two derivatives. The caller must check that `z > LOWEST_Z`."""
    z = min(z, _HIGHEST_Z)
    knot = int((z - LOWEST_Z) * _KNOTS_PER_UNIT + 0.5)
    step = z - (LOWEST_Z + knot / _KNOTS_PER_UNIT)
    # Horner's rule. An unsigned index spares a check for wrap-around.
    row = np.uint64(knot)
    value = _TABLE[row, _DEGREE]
    first = half_second = 0.0
    for k in range(_DEGREE - 1, -1, -1):
        half_second = half_second * step + first
        first = first * step + value
        value = value * step + _TABLE[row, k]
    return value, first, 2 * half_second
