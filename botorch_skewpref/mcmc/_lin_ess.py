"""BoTorch's linear elliptical slice sampler (Gessner et al., 2020)."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
import torch
from botorch.utils.probability.lin_ess import LinearEllipticalSliceSampler

from botorch_skewpref._utils import Array, own_generator
from botorch_skewpref.mcmc._base import TruncatedNormalSampler


@dataclass(frozen=True)
class LinESS(TruncatedNormalSampler):
    """Linear elliptical slice sampling (LinESS), of Gessner et al. (2020), by BoTorch's sampler.

    It mixes slowly once there are many answers, and then issues a `MixingWarning`.

    Args:
        burn_in: How many steps to discard first.
        thinning: How many steps to take for each draw that is kept.

    Raises:
        ValueError: If `burn_in` is not an integer of at least 0, or `thinning` one of at least 1.

    Example:
        >>> chain = LinESS(burn_in=20).sample([[1, 0.5], [0.5, 1]], [0, 0], [3, 3], num_draws=50)
        >>> chain.draws.shape
        (50, 2)
    """

    def transition(
        self, covariance: Array, root: Array, lower: Array, upper: Array, rng: np.random.Generator
    ) -> Callable[[Array, int], Array]:
        identity = torch.eye(len(lower), dtype=torch.float64)
        levels = torch.from_numpy(np.concatenate([upper, -lower]))
        # BoTorch needs at least one constraint, so an infinite first bound becomes a distant one.
        walls = levels.isfinite() | (torch.arange(len(levels)) == 0)
        A = torch.cat([identity, -identity])[walls]
        b = levels[walls].nan_to_num(posinf=1e3 * covariance[0, 0] ** 0.5).unsqueeze(-1)

        def advance(state: Array, n: int) -> Array:
            sampler = LinearEllipticalSliceSampler(
                inequality_constraints=(A, b),
                interior_point=torch.from_numpy(state),
                covariance_root=torch.from_numpy(root),
            )
            with own_generator(int(rng.integers(2**62))):
                return sampler.draw(n).numpy()

        return advance
