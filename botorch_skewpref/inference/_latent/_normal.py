"""The standard normal's density, mass and quantile, for compiled loops."""

from __future__ import annotations

import math

from botorch_skewpref._utils import jit
from botorch_skewpref.inference._sites import LOG_SQRT_2PI

# Beyond this many standard deviations, a bound cuts off less than rounding error.
FAR = 8.5
# A product of two masses above this does not underflow.
SMALLEST_MASS = 1e-150


@jit
def _cdf(z: float) -> float:
    return math.erfc(-z / math.sqrt(2)) / 2 if z < FAR else 1.0


@jit
def normal_density(z: float) -> float:
    """The standard normal density."""
    return math.exp(-z * z / 2 - LOG_SQRT_2PI) if abs(z) < 38 else 0.0


@jit
def normal_mass(low: float, high: float) -> float:
    """The standard normal mass of an interval. A difference of lower tails does not cancel."""
    if low > -high:
        low, high = -high, -low
    return _cdf(high) - (_cdf(low) if low > -math.inf else 0.0)


@jit
def weighted_normal(mean: float, sd: float, intercept: float, slope: float) -> tuple[float, float]:
    """The mean and sd of `N(x; mean, sd²) exp(-(intercept + slope x)² / 2)`."""
    if slope == 0:
        return mean, sd
    variance = sd * sd / (1 + (slope * sd) ** 2)
    return mean - variance * slope * (intercept + slope * mean), math.sqrt(variance)


@jit
def truncated_quantile(low: float, high: float, level: float) -> float:
    """Of a standard normal on `(low, high)`. SciPy's inverse cannot be called from cached code."""
    mass = normal_mass(low, high)
    below = normal_mass(-math.inf, low) + level * mass
    above = normal_mass(high, math.inf) + (1 - level) * mass
    tail = max(min(below, above), 1e-300)
    # A rough start (Abramowitz and Stegun, 26.2.22), then Halley's method.
    t = math.sqrt(-2 * math.log(tail))
    z = (2.30753 + 0.27061 * t) / (1 + (0.99229 + 0.04481 * t) * t) - t
    for _ in range(2):
        step = (_cdf(z) - tail) / normal_density(z)
        z -= step / (1 + z * step / 2)
    return min(max(z if below < above else -z, low), high)
