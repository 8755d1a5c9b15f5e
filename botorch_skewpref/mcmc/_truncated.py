"""Draws from a truncated standard normal, for compiled loops."""

from __future__ import annotations

import math

import numpy as np

from botorch_skewpref._utils import inlined


@inlined
def truncated_standard_normal(a: float, b: float, rng: np.random.Generator) -> float:
    """Draw by rejection, from a proposal that suits the cut (Li and Ghosh, 2015)."""
    sign = 1.0
    if a < -b:
        a, b, sign = -b, -a, -1.0
    peak = max(a, 0.0)
    rate = (peak + math.sqrt(peak * peak + 4)) / 2
    narrow = (b - a) * rate < (2.5 if a < 0 else 1.25)
    while True:
        if narrow:
            z = a + (b - a) * rng.random()
            accept = rng.standard_exponential() > (z - peak) * (z + peak) / 2
        elif a < 0.25:
            z = rng.standard_normal()
            z = abs(z) if a >= 0 else z
            accept = True
        else:
            z = a + rng.standard_exponential() / rate
            accept = rng.standard_exponential() > (z - rate) ** 2 / 2
        if accept and a <= z <= b:
            return sign * z
