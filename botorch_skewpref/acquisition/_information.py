"""Acquisition functions of `p = Φ(Δ / √(2 s²))`, the chance that the person picks `x2`."""

from __future__ import annotations

import math
from typing import Any

import numpy as np
import torch
from botorch.exceptions import UnsupportedError
from botorch.models.model import Model
from botorch.utils.probability.utils import log_ndtr
from botorch.utils.safe_math import logmeanexp
from torch import Tensor

from botorch_skewpref.acquisition._base import DuelAcquisitionFunction

_LEGENDRE = np.polynomial.legendre.leggauss(24)
_HERMITE = np.polynomial.hermite_e.hermegauss(8)


class _OutcomeAcquisition(DuelAcquisitionFunction):
    def __init__(
        self, model: Model, incumbent: Tensor | None = None, noise: float | None = None
    ) -> None:
        super().__init__(model, incumbent)
        if noise is None and not hasattr(getattr(model, "likelihood", None), "noise"):
            raise UnsupportedError(f"{type(model).__name__} has no noise: give `noise`.")
        if noise is not None and not 0 < noise < math.inf:
            raise ValueError(f"`noise` must be positive, not {noise}.")
        self.noise = noise

    def _standardise(self, gap: Tensor, sd: Tensor) -> tuple[Tensor, Tensor]:
        """The mean and the variance of `Δ / √(2 s²)` in each component."""
        model: Any = self.model
        noise = model.likelihood.noise.detach() if self.noise is None else self.noise
        return gap / (2 * noise) ** 0.5, sd.square() / (2 * noise)


class LogMaximallyUncertainChallenge(_OutcomeAcquisition):
    """The logarithm of MUC, the variance of the chance that the person picks `x2`.

    Args:
        model: As for `DuelAcquisitionFunction`.
        incumbent: As for `DuelAcquisitionFunction`.
        noise: The variance of the person's noise. Defaults to the model's.

    Example:
        >>> optimize_acqf(LogMaximallyUncertainChallenge(model, winner), bounds, 1, 8, 256)
    """

    _log = True

    def evaluate(self, gap: Tensor, sd: Tensor, first: Tensor) -> Tensor:
        """Add the variances within and between the components."""
        m, w = self._standardise(gap, sd)
        a = m / (1 + w).sqrt()
        # The closed form with Owen's T cancels in the tails. This integral cannot:
        # the variance is ∫ exp(-a² / (1 + sin θ)) dθ / 2π, up to sin θ = w / (1 + w).
        nodes, weights = (gap.new_tensor(x) for x in _LEGENDRE)
        top = torch.atan(w / (1 + 2 * w).sqrt())
        rate = 1 / (1 + (top.unsqueeze(-1) * (nodes + 1) / 2).sin())
        terms = weights.log() - a.square().unsqueeze(-1) * rate
        within = logmeanexp(terms.logsumexp(-1) + (top / (4 * math.pi)).log(), dim=-1)
        if gap.shape[-1] == 1:
            return within
        log_rare = log_ndtr(a.where(a.mean(-1, keepdim=True) < 0, -a))
        peak = log_rare.detach().amax(-1, keepdim=True)
        scatter = (log_rare - peak).exp().var(-1, correction=0).clamp_min(1e-300)
        return torch.logaddexp(within, scatter.log() + 2 * peak.squeeze(-1))


class MaximallyUncertainChallenge(LogMaximallyUncertainChallenge):
    """MUC itself. It underflows where the answer is sure: optimise its logarithm.

    Example:
        >>> MaximallyUncertainChallenge(model, incumbent=winner)(X)
    """

    _log = False

    def evaluate(self, gap: Tensor, sd: Tensor, first: Tensor) -> Tensor:
        """Exponentiate the logarithm."""
        return super().evaluate(gap, sd, first).exp()


class ExpectedImprovementInformationGain(_OutcomeAcquisition):
    """EIIG, `weight * log E[p] + h(E[p]) - E[h(p)]`, with `h` the binary entropy in nats.

    Args:
        model: As for `DuelAcquisitionFunction`.
        incumbent: As for `DuelAcquisitionFunction`.
        noise: The variance of the person's noise. Defaults to the model's.
        weight: How much improvement counts against information.

    Example:
        >>> ExpectedImprovementInformationGain(model, incumbent=winner)(X)
    """

    def __init__(
        self,
        model: Model,
        incumbent: Tensor | None = None,
        noise: float | None = None,
        weight: float = 0.1,
    ) -> None:
        super().__init__(model, incumbent, noise)
        self.weight = weight

    def evaluate(self, gap: Tensor, sd: Tensor, first: Tensor) -> Tensor:
        """Take `E[p]` in closed form, and `E[h(p)]` by quadrature."""
        m, w = self._standardise(gap, sd)
        a = m / (1 + w).sqrt()
        log_win, log_lose = (logmeanexp(torch.special.log_ndtr(z), dim=-1) for z in (a, -a))
        entropy = -log_win.exp() * log_win - log_lose.exp() * log_lose
        # With small noise h(Φ(z)) is a bump too narrow for nodes spread like Δ. Its
        # Gaussian factor is therefore merged into the measure.
        nodes, weights = (gap.new_tensor(x) for x in _HERMITE)
        z = (m / (1 + w)).unsqueeze(-1) + (w / (1 + w)).sqrt().unsqueeze(-1) * nodes
        mass = (-a.square() / 2).exp() / (2 * math.pi * (1 + w)).sqrt()
        expected = (mass * (_scaled_entropy(z) @ weights)).mean(-1)
        return self.weight * log_win + entropy - expected


def _scaled_entropy(z: Tensor) -> Tensor:
    """`h(Φ(z)) exp(z² / 2)`, which is smooth and grows like `|z|`."""
    z = z.abs().clamp_max(25)  # Further out, its weight is below 1e-135.
    rare = torch.erfc(z / math.sqrt(2)) / 2
    return -(rare * rare.log() + (1 - rare) * (-rare).log1p()) * (z.square() / 2).exp()
