"""The tilted moments of a repeated row, by quadrature over the part that its repeats share."""

from __future__ import annotations

import math
from typing import Any, NamedTuple

import numpy as np

from botorch_skewpref._utils import Array, jit
from botorch_skewpref.inference._sites._moments import truncated_moments, weighted_moments

# Quadrature rules as rows of nodes and weights, for an integrand that includes any density.
_LEGENDRE = np.array(np.polynomial.legendre.leggauss(8))
_HERMITE = np.array(np.polynomial.hermite_e.hermegauss(8))
_HERMITE[1] *= np.exp(_HERMITE[0] ** 2 / 2)
# One Gauss-Hermite rule serves a cavity that is at most this many times as wide as the wall.
_MAX_WIDTH_FOR_HERMITE = 0.8
# Panels of Gauss-Legendre go on until the density has fallen by this many nats.
_NEGLIGIBLE_NATS = 24.0
_MAX_PANELS = 200
# This many noise sds inside a bound, the likelihood is 1 to rounding error.
_FLAT = 8.0


class Integrand(NamedTuple):
    """`exp(-h² / (2 variance))` times the likelihood of repeats `x = h + e`, `e` standard normal.

    Attributes:
        low: The lower bound of each `x`.
        high: Its upper bound.
        repeats: How many there are.
        variance: That of `h`.
        intercept_offset: The residual `r` of a rated repeat is its own intercept, plus this,
            plus `slope x`.
        slope: See `intercept_offset`.
    """

    low: float
    high: float
    repeats: int
    variance: float
    intercept_offset: float
    slope: float


class Integrals(NamedTuple):
    """The moments of the repeats, either given `h` or with `h` integrated out.

    Attributes:
        log_mass: The log normaliser.
        mean: The mean of the repeats' average.
        variance: The variance of that average.
        scatter: The expected sample variance of the repeats.
        at_low: The sum of their densities at the lower bound.
        at_high: That at the upper bound.
        residual_moments: The sums over the rated repeats of `E[r]`, `E[r x]` and `E[r²]`.
    """

    log_mass: float
    mean: float
    variance: float
    scatter: float
    at_low: float
    at_high: float
    residual_moments: tuple[float, float, float]


def wall_width(counts: Any) -> Any:
    """Over about how many noise sds the likelihood of so many repeats falls from 1 to 0."""
    return 1 / (1 + np.sqrt(2 * np.log(counts)))


_wall_width = jit(wall_width)


@jit
def _given_unrated(integrand: Integrand, h: float) -> Integrals:
    """`_given` without an array argument, whose reference counting would double the time."""
    one = truncated_moments(integrand.low - h, integrand.high - h)
    repeats = integrand.repeats
    return Integrals(
        repeats * one.log_mass - h * h / (2 * integrand.variance),
        h + one.mean,
        one.variance / repeats,
        one.variance,
        repeats * one.at_low,
        repeats * one.at_high,
        (0.0, 0.0, 0.0),
    )


@jit
def _given(integrand: Integrand, intercepts: Array, h: float) -> Integrals:
    """The moments of the repeats given `h`."""
    low = integrand.low - h
    high = integrand.high - h
    repeats = integrand.repeats
    num_plain = repeats - len(intercepts)
    plain = truncated_moments(low, high)
    log_mass = num_plain * plain.log_mass - h * h / (2 * integrand.variance)
    variances = num_plain * plain.variance
    at_low = num_plain * plain.at_low
    at_high = num_plain * plain.at_high
    # Measured from a plain repeat's mean, the scatter of the means does not cancel.
    excesses = squared_excesses = residuals = products = squares = 0.0
    slope = integrand.slope
    for intercept in intercepts:
        at_h = intercept + integrand.intercept_offset + slope * h
        rated = weighted_moments(low, high, at_h, slope)
        log_mass += rated.log_mass
        variances += rated.variance
        at_low += rated.at_low
        at_high += rated.at_high
        excess = rated.mean - plain.mean
        excesses += excess
        squared_excesses += excess * excess
        residual = at_h + slope * rated.mean
        residuals += residual
        products += residual * (h + rated.mean) + slope * rated.variance
        squares += residual * residual + slope * slope * rated.variance
    scatter_of_means = (squared_excesses - excesses * excesses / repeats) / (repeats - 1)
    return Integrals(
        log_mass,
        h + plain.mean + excesses / repeats,
        variances / repeats**2,
        variances / repeats + scatter_of_means,
        at_low,
        at_high,
        (residuals, products, squares),
    )


@jit
def _expand(integrand: Integrand, intercepts: Array, h: float) -> tuple[float, float, float]:
    """The integrand's logarithm at `h`, its derivative, and minus its second derivative."""
    given = _given(integrand, intercepts, h) if len(intercepts) else _given_unrated(integrand, h)
    repeats = integrand.repeats
    grad = repeats * (given.mean - h) - h / integrand.variance
    curvature = repeats * (1 - repeats * given.variance) + 1 / integrand.variance
    return given.log_mass, grad, curvature


@jit
def _find_mode(integrand: Integrand, intercepts: Array) -> tuple[float, float, float]:
    """Newton's method, kept within a bracket. Returns the mode, its height and its curvature."""
    h = 0.0
    height, grad, curvature = _expand(integrand, intercepts, h)
    # The cavity's own curvature bounds how far the mode can be.
    left = min(grad * integrand.variance, 0.0)
    right = max(grad * integrand.variance, 0.0)
    for _ in range(100):
        if grad * grad < 1e-3 * curvature:
            break
        h += grad / curvature
        if not left <= h <= right:
            h = (left + right) / 2
        height, grad, curvature = _expand(integrand, intercepts, h)
        if grad > 0:
            left = h
        else:
            right = h
    return h, height, curvature


@jit
def _add_panel(
    integrand: Integrand,
    intercepts: Array,
    mode: float,
    height: float,
    rule: Array,
    centre: float,
    scale: float,
    sums: Array,
) -> None:
    """Add a shifted and scaled quadrature rule's share of the sums that `_normalised` reads."""
    for i in range(rule.shape[1]):
        h = centre + scale * rule[0, i]
        given = (
            _given(integrand, intercepts, h) if len(intercepts) else _given_unrated(integrand, h)
        )
        weight = scale * rule[1, i] * math.exp(given.log_mass - height)
        offset = given.mean - mode
        residuals, products, squares = given.residual_moments
        sums[0] += weight
        sums[1] += weight * offset
        sums[2] += weight * (offset * offset + given.variance)
        sums[3] += weight * given.scatter
        sums[4] += weight * given.at_low
        sums[5] += weight * given.at_high
        sums[6] += weight * residuals
        sums[7] += weight * products
        sums[8] += weight * squares


@jit
def _normalised(sums: Array, mode: float, height: float) -> Integrals:
    mass = sums[0]
    offset = sums[1] / mass
    return Integrals(
        height + math.log(mass),
        mode + offset,
        sums[2] / mass - offset * offset,
        sums[3] / mass,
        sums[4] / mass,
        sums[5] / mass,
        (sums[6] / mass, sums[7] / mass, sums[8] / mass),
    )


@jit
def _depth(integrand: Integrand, intercepts: Array, h: float) -> float:
    """By how many noise sds the repeat that is nearest to a bound lies inside it, given `h`."""
    depth = min(h - integrand.low, integrand.high - h)
    slope = integrand.slope
    for intercept in intercepts:
        centre = (h - slope * (intercept + integrand.intercept_offset)) / (1 + slope * slope)
        depth = min(depth, centre - integrand.low, integrand.high - centre)
    return depth


@jit
def integrate(integrand: Integrand, intercepts: Array) -> Integrals:
    """Integrate `h` out. There is one of the `intercepts` for each rated repeat."""
    mode, height, curvature = _find_mode(integrand, intercepts)
    wall = _wall_width(integrand.repeats)
    sums = np.zeros(9)
    if math.sqrt(integrand.variance) < _MAX_WIDTH_FOR_HERMITE * wall:
        sd = 1 / math.sqrt(curvature)
        _add_panel(integrand, intercepts, mode, height, _HERMITE, mode, sd, sums)
        return _normalised(sums, mode, height)
    for direction in (-1.0, 1.0):
        edge = mode
        for _ in range(_MAX_PANELS):
            level, _, curvature = _expand(integrand, intercepts, edge)
            if level < height - _NEGLIGIBLE_NATS:
                break
            # A panel is short near a wall, and elsewhere must not run into one.
            depth = _depth(integrand, intercepts, edge)
            half = min(1.5 / math.sqrt(curvature), max(1.5 * wall, (depth - _FLAT) / 2))
            centre = edge + direction * half
            _add_panel(integrand, intercepts, mode, height, _LEGENDRE, centre, half, sums)
            edge += 2 * direction * half
    return _normalised(sums, mode, height)
