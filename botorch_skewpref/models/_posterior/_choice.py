"""The probability that each of several options is perceived as the best."""

from __future__ import annotations

import torch
from botorch.utils.probability.utils import ndtr
from torch import Tensor
from torch.quasirandom import SobolEngine

_MIN_POINTS = 1024


def choice_probabilities(means: Tensor, covariance: Tensor, jnd: Tensor) -> Tensor:
    """Integrate each option's orthant by Genz's separation of variables (the GHK simulator).

    Fixed Sobol points are paired with the mixture's components, so the result is smooth
    in the arguments, and a rare choice keeps a probability above zero.

    Args:
        means: `... x k x M` means of the perceptions.
        covariance: Their `... x k x k` covariance.
        jnd: The just-noticeable difference, by which a pick beats the rest; broadcasts with `...`.

    Returns:
        `... x k` probabilities, normalised to sum to 1.
    """
    k, count = means.shape[-2:]
    repeats = -(-_MIN_POINTS // count) if k > 2 else 1
    means = means.repeat_interleave(repeats, -1)
    engine = SobolEngine(k, scramble=True, seed=0)
    uniforms = engine.draw(means.shape[-1], dtype=means.dtype).to(means)
    identity = torch.eye(k).to(means)
    log_masses = []
    for pick in range(k):
        A = identity[torch.arange(k) != pick] - identity[pick]
        root = torch.linalg.cholesky(A @ covariance @ A.T)
        room = -jnd[..., None, None] - A @ means
        log_mass = torch.zeros_like(means[..., 0, :])
        for j in range(k - 1):
            limit = room[..., j, :] / root[..., j, j, None]
            log_mass = log_mass + torch.special.log_ndtr(limit)
            if j < k - 2:
                level = (uniforms[:, j] * ndtr(limit)).clamp(1e-100, 1 - 1e-16)
                room = room - root[..., j, None] * torch.special.ndtri(level).unsqueeze(-2)
        log_masses.append(log_mass.logsumexp(-1))
    return torch.stack(log_masses, -1).softmax(-1)
