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
    """Slice sampling on random ellipses. It mixes slowly once there are many answers.

    Args:
        burn_in: How many steps to discard first.
        thinning: How many steps to take for each draw that is kept.
    """

    def transition(
        self, covariance: Array, root: Array, lower: Array, upper: Array, rng: np.random.Generator
    ) -> Callable[[Array, int], Array]:
        """Return the function that takes `n` steps from a state."""
        identity = torch.eye(len(lower), dtype=torch.float64)
        levels = torch.from_numpy(np.concatenate([upper, -lower]))
        # BoTorch needs a wall even if there is none; no normal draw gets this far.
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
