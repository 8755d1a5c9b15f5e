"""Statistics of an equally weighted mixture of normals that share one standard deviation.

Each function takes `... x M` means and `...` standard deviations.
"""

from __future__ import annotations

import torch
from botorch.utils.probability.utils import ndtr, phi
from torch import Tensor

# Below this a variance is rounding error.
MIN_VARIANCE = 1e-14


def cdf(means: Tensor, sd: Tensor, value: Tensor) -> Tensor:
    """The probability of lying below `value`."""
    return ndtr(_standardise(means, sd, value)).mean(-1)


def density(means: Tensor, sd: Tensor, value: Tensor) -> Tensor:
    """The density at `value`."""
    return phi(_standardise(means, sd, value)).mean(-1) / sd


def quantile(means: Tensor, sd: Tensor, level: float) -> Tensor:
    """The value at which the CDF is `level`."""
    if not 0 <= level <= 1:
        raise ValueError(f"A quantile's level must be from 0 to 1, not {level}.")
    if level > 0.5:  # Floating point is more precise in the lower tail.
        return -quantile(-means, sd, 1 - level)
    shift = sd * torch.special.ndtri(sd.new_tensor(level))
    if means.shape[-1] == 1 or level == 0:
        return means[..., 0] + shift
    with torch.no_grad():
        low = means.amin(-1) + shift
        high = means.amax(-1) + shift
        total = (sd.square() + means.var(-1)).sqrt()
        x = (means.mean(-1) + shift * total / sd).clamp(low, high)
        for _ in range(200):
            excess = cdf(means, sd, x) - level
            done = (excess.abs() <= 1e-9 * level) | (high - low <= 1e-13 * total)
            if done.all():
                break
            low = low.where(excess > 0, x)
            high = x.where(excess > 0, high)
            newton = x - excess / density(means, sd, x)
            inside = (low < newton) & (newton < high)
            x = x.where(done, newton.where(inside, (low + high) / 2))
    if not (means.requires_grad or sd.requires_grad):
        return x
    # Implicit differentiation: two Newton steps at the root give the first two derivatives.
    for _ in range(2):
        step = (cdf(means, sd, x) - level) / density(means, sd, x).clamp_min(1e-100)
        x = x - (step - step.detach())
    return x


def mode(means: Tensor, sd: Tensor) -> Tensor:
    """The value at which the density is greatest."""
    if means.shape[-1] == 1:
        return means[..., 0]
    with torch.no_grad():
        ranks = torch.linspace(0, means.shape[-1] - 1, 65).long()
        grid = means.sort(-1).values[..., ranks].movedim(-1, 0)
        heights = torch.stack([density(means, sd, x) for x in grid])
        x = grid.gather(0, heights.argmax(0, keepdim=True))[0]
        for _ in range(500):
            shift, newton = _uphill(means, sd, x)
            # Mean shift never descends but is slow; Newton is fast but may overshoot.
            better = density(means, sd, x + newton) >= density(means, sd, x + shift)
            x = x + newton.where(better | (newton.abs() < 1e-4 * sd), shift)
            if (shift.abs() < 1e-10 * sd + 1e-15 * x.abs()).all():
                break
    for _ in range(2):
        step = _uphill(means, sd, x)[1]
        x = x + (step - step.detach())
    return x


def _uphill(means: Tensor, sd: Tensor, x: Tensor) -> tuple[Tensor, Tensor]:
    """The mean-shift step and Newton's step on the log density."""
    z = _standardise(means, sd, x)
    weights = (-z.square() / 2).softmax(-1)
    mean_z = (weights * z).sum(-1)
    concavity = 1 - (weights * z.square()).sum(-1) + mean_z.square()
    return -sd * mean_z, -sd * mean_z / concavity.abs().clamp_min(1e-6)


def _standardise(means: Tensor, sd: Tensor, value: Tensor) -> Tensor:
    return (value.unsqueeze(-1) - means) / sd.unsqueeze(-1)
