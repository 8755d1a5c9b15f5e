"""Acquisition functions of `p = Φ(Δ / √(2 s²))`, the probability that the person picks `x2`."""

from __future__ import annotations

import math
from typing import Any

import numpy as np
import torch
from botorch.exceptions import UnsupportedError
from botorch.models.model import Model
from botorch.utils.probability.utils import log_ndtr, ndtr, phi
from botorch.utils.safe_math import logmeanexp
from torch import Tensor

from botorch_skewpref.acquisition._base import DuelAcquisitionFunction
from botorch_skewpref.inference import LikelihoodParameters

_LEGENDRE = np.polynomial.legendre.leggauss(24)
_HERMITE = np.polynomial.hermite_e.hermegauss(8)
# A normal has negligible mass beyond this many standard deviations.
_MAX_SDS = 5.0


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
        duel_variance = LikelihoodParameters(noise, jnd=0.0).duel_variance
        return gap / duel_variance**0.5, sd.square() / duel_variance


class LogMaximallyUncertainChallenge(_OutcomeAcquisition):
    """The logarithm of the maximally uncertain challenge (MUC).

    `LogMUC = log Var[p]`

    Here `p = Φ((f(x2) - f(x1)) / √(2 s²))` is the probability that the person picks `x2`. It is
    computed in log space, so it keeps a gradient where MUC underflows to zero.

    Args:
        model: A preferential model, or any single-output model with a normal posterior.
        incumbent: The first option `x1`, as `d` or `1 x d`. With it, the function takes `b x 1 x d`
            challengers `x2`, and without it `b x 2 x d` duels.
        noise: The variance `s²` of the person's noise. Defaults to the model's.

    Raises:
        BotorchTensorDimensionError: If `incumbent` is not one point of the model's `d` inputs.
        InputDataError: If `incumbent` is not finite.
        ValueError: If `noise` is not positive and finite.
        UnsupportedError: If `noise` is not given and the model's likelihood has none.

    Example:
        >>> from botorch.optim import optimize_acqf
        >>> acqf = LogMaximallyUncertainChallenge(EPPreferentialGP(X, comparisons), X[2])
        >>> challenger, _ = optimize_acqf(acqf, bounds, q=1, num_restarts=2, raw_samples=64)
    """

    _log = True

    def evaluate(self, gap: Tensor, sd: Tensor, first: Tensor) -> Tensor:
        # The law of total variance: within the mixture's components, plus between them.
        mean, w = self._standardise(gap, sd)
        a = mean / (1 + w).sqrt()
        # The closed form with Owen's T cancels in the tails. This integral cannot:
        # the variance is ∫ exp(-a² / (1 + sin θ)) dθ / 2π, up to sin θ = w / (1 + w).
        nodes, weights = (gap.new_tensor(x) for x in _LEGENDRE)
        max_angle = torch.atan(w / (1 + 2 * w).sqrt())
        rate = 1 / (1 + (max_angle.unsqueeze(-1) * (nodes + 1) / 2).sin())
        terms = weights.log() - a.square().unsqueeze(-1) * rate
        within = logmeanexp(terms.logsumexp(-1) + (max_angle / (4 * math.pi)).log(), dim=-1)
        if gap.shape[-1] == 1:
            return within
        log_rare = log_ndtr(a.where(a.mean(-1, keepdim=True) < 0, -a))
        shift = log_rare.detach().amax(-1, keepdim=True)
        between = (log_rare - shift).exp().var(-1, correction=0).clamp_min(1e-300)
        return torch.logaddexp(within, between.log() + 2 * shift.squeeze(-1))


class MaximallyUncertainChallenge(LogMaximallyUncertainChallenge):
    """The maximally uncertain challenge (MUC), the posterior variance of the win probability.

    `MUC = Var[p]`

    Here `p = Φ((f(x2) - f(x1)) / √(2 s²))` is the probability that the person picks `x2`. It
    underflows where the answer is nearly certain, so optimise `LogMaximallyUncertainChallenge`
    instead.

    Args:
        model: A preferential model, or any single-output model with a normal posterior.
        incumbent: The first option `x1`, as `d` or `1 x d`. With it, the function takes `b x 1 x d`
            challengers `x2`, and without it `b x 2 x d` duels.
        noise: The variance `s²` of the person's noise. Defaults to the model's.

    Raises:
        BotorchTensorDimensionError: If `incumbent` is not one point of the model's `d` inputs.
        InputDataError: If `incumbent` is not finite.
        ValueError: If `noise` is not positive and finite.
        UnsupportedError: If `noise` is not given and the model's likelihood has none.

    Example:
        >>> muc = MaximallyUncertainChallenge(model, incumbent=X[2])
        >>> muc(torch.rand(10, 1, 2)).shape
        torch.Size([10])
    """

    _log = False

    def evaluate(self, gap: Tensor, sd: Tensor, first: Tensor) -> Tensor:
        return super().evaluate(gap, sd, first).exp()


class DuelMutualInformation(_OutcomeAcquisition):
    """The mutual information, in nats, between the person's answer and their utility.

    `MI = H[answer] - E[H[answer | f(x2) - f(x1)]]`

    Here `H` is the entropy. This is Bayesian active learning by disagreement (BALD). Unlike
    BoTorch's pairwise BALD, it uses the model's own noise, its ties and its skew.

    Args:
        model: A preferential model, or any single-output model with a normal posterior.
        incumbent: The first option `x1`, as `d` or `1 x d`. With it, the function takes `b x 1 x d`
            challengers `x2`, and without it `b x 2 x d` duels.
        noise: The variance `s²` of the person's noise. Defaults to the model's.

    Raises:
        BotorchTensorDimensionError: If `incumbent` is not one point of the model's `d` inputs.
        InputDataError: If `incumbent` is not finite.
        ValueError: If `noise` is not positive and finite.
        UnsupportedError: If `noise` is not given and the model's likelihood has none.

    Example:
        >>> DuelMutualInformation(model)(torch.rand(10, 2, 2)).shape
        torch.Size([10])
    """

    def evaluate(self, gap: Tensor, sd: Tensor, first: Tensor) -> Tensor:
        # The predicted answer has a closed form; the conditional entropy needs quadrature.
        mean, variance = self._standardise(gap, sd)
        jnd = getattr(self.model, "jnd", None)
        if jnd is None or not jnd.any():
            information, _ = _binary_information(mean, variance)
            return information
        standardised_jnd, _ = self._standardise(jnd.detach(), sd)
        return _ternary_information(mean, variance, standardised_jnd)


class ExpectedImprovementInformationGain(_OutcomeAcquisition):
    """Expected improvement with information gain (EIIG).

    `EIIG = weight * log E[p] + h(E[p]) - E[h(p)]`

    Here `p = Φ((f(x2) - f(x1)) / √(2 s²))` is the probability that the person picks `x2`, and `h`
    is the binary entropy in nats.

    Args:
        model: A preferential model, or any single-output model with a normal posterior.
        incumbent: The first option `x1`, as `d` or `1 x d`. With it, the function takes `b x 1 x d`
            challengers `x2`, and without it `b x 2 x d` duels.
        noise: The variance `s²` of the person's noise. Defaults to the model's.
        weight: The weight of the improvement term against the information gain.

    Raises:
        BotorchTensorDimensionError: If `incumbent` is not one point of the model's `d` inputs.
        InputDataError: If `incumbent` is not finite.
        ValueError: If `noise` is not positive and finite.
        UnsupportedError: If `noise` is not given and the model's likelihood has none.

    Example:
        >>> eiig = ExpectedImprovementInformationGain(model, incumbent=X[2])
        >>> eiig(torch.rand(10, 1, 2)).shape
        torch.Size([10])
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
        # E[p] has a closed form; E[h(p)] needs quadrature.
        information, log_win = _binary_information(*self._standardise(gap, sd))
        return self.weight * log_win + information


def _binary_information(mean: Tensor, variance: Tensor) -> tuple[Tensor, Tensor]:
    """The information in a win or a loss, and the log chance of a win, given `Δ` standardised."""
    total = 1 + variance
    margin = mean / total.sqrt()
    log_win, log_lose = (logmeanexp(torch.special.log_ndtr(z), dim=-1) for z in (margin, -margin))
    entropy = -log_win.exp() * log_win - log_lose.exp() * log_lose
    # With small noise, h(Φ(z)) is too narrow for Gauss-Hermite nodes on the scale of Δ. Its
    # Gaussian factor is therefore merged into the quadrature's weight function.
    centre = mean / total
    sd = (variance / total).sqrt()
    # One node at a time, the temporaries fit the cache.
    terms = (
        weight * _scaled_entropy(centre + sd * node) for node, weight in zip(*_HERMITE, strict=True)
    )
    mass = (-margin.square() / 2).exp() / (2 * math.pi * total).sqrt()
    entropy_left = (mass * sum(terms)).mean(-1)
    return entropy - entropy_left, log_win


def _ternary_information(mean: Tensor, variance: Tensor, jnd: Tensor) -> Tensor:
    """The information in a win, a tie or a loss, given `Δ` and the jnd standardised."""
    sd = variance.sqrt()
    total_sd = (1 + variance).sqrt()
    win, lose = (ndtr((side - jnd) / total_sd).mean(-1) for side in (mean, -mean))
    nodes, weights = (mean.new_tensor(x) for x in _LEGENDRE)
    entropy_left = torch.zeros_like(mean)
    # Given Δ, the answer is uncertain only near ±jnd. Each side is integrated where Δ can be.
    for side in (mean, -mean):
        low = torch.maximum((jnd - _MAX_SDS).clamp_min(0), side - _MAX_SDS * sd)
        high = torch.minimum(jnd + _MAX_SDS, side + _MAX_SDS * sd)
        half = ((high - low).clamp_min(0) / 2).unsqueeze(-1)
        z = low.unsqueeze(-1) + half * (nodes + 1)
        density = phi((z - side.unsqueeze(-1)) / sd.unsqueeze(-1)) / sd.unsqueeze(-1)
        edge = jnd.unsqueeze(-1)
        entropy = _entropy(ndtr(z - edge), ndtr(-z - edge))
        entropy_left = entropy_left + (half * density * entropy) @ weights
    return _entropy(win, lose) - entropy_left.mean(-1)


def _entropy(win: Tensor, lose: Tensor) -> Tensor:
    chances = torch.stack([win, lose, 1 - win - lose]).clamp_min(1e-300)
    return -(chances * chances.log()).sum(0)


def _scaled_entropy(z: Tensor) -> Tensor:
    """`h(Φ(z)) exp(z² / 2)`, which is smooth and grows like `|z|`."""
    z = z.abs().clamp_max(25)  # Further out, its weight is below 1e-135.
    rare = torch.erfc(z / math.sqrt(2)) / 2
    return -(rare * rare.log() + (1 - rare) * (-rare).log1p()) * (z.square() / 2).exp()
