"""The choice analyst's models: a multinomial logit, and its hierarchical Bayes form."""

from __future__ import annotations

from collections.abc import Callable
from typing import cast

import numpy as np
import torch
from scipy.optimize import minimize
from scipy.stats import invwishart
from torch import Tensor

from botorch_skewpref._utils import Array

_BURN_IN = 2000
_KEPT = 200
_THINNING = 10
_TARGET_ACCEPTANCE = 0.3


def multinomial_logit(queries: list[Tensor]) -> Callable[[Tensor], Tensor]:
    """Linear utility, with a standard normal prior on the weights of standardised inputs."""
    sd = torch.cat(queries).std(0).clamp_min(1e-3)
    padded = torch.nn.utils.rnn.pad_sequence(queries, True, torch.nan) / sd
    absent = padded[..., 0].isnan()
    padded = padded.nan_to_num()

    def loss(weights: np.ndarray) -> tuple[float, np.ndarray]:
        w = torch.tensor(weights, requires_grad=True)
        log_p = (padded @ w).masked_fill(absent, -torch.inf).log_softmax(-1)
        value = w.square().sum() / 2 - log_p[:, 0].sum()
        return value.item(), torch.autograd.grad(value, w)[0].numpy()

    weights = torch.from_numpy(minimize(loss, np.zeros(len(sd)), jac=True, method="L-BFGS-B").x)
    return lambda options: (options / sd @ weights).softmax(-1)


def hierarchical_logit(people: list[list[Tensor]], seed: int) -> Callable[[int, Tensor], Tensor]:
    """Linear utilities whose weights are normal over people, with a full covariance.

    The sampler is that of Allenby and Rossi, as in Train's "Discrete Choice Methods with
    Simulation", chapter 12: Gibbs steps for the population, Metropolis for each person.

    Args:
        people: Each person's queries, each `k x d` with the chosen first.
        seed: Seeds the chain.

    Returns:
        From a person's number and a `k x d` query to the posterior mean of its `k` chances.
    """
    queries = [query for person in people for query in person]
    owner = np.repeat(np.arange(len(people)), list(map(len, people)))
    sd = torch.cat(queries).std(0).clamp_min(1e-3)
    padded = torch.nn.utils.rnn.pad_sequence(queries, True, torch.nan) / sd
    rivals = (padded[:, 1:] - padded[:, :1]).numpy()
    present = ~np.isnan(rivals[..., 0])
    rivals = np.nan_to_num(rivals)
    rng = np.random.default_rng(seed)
    count = len(people)
    d = len(sd)

    def log_likelihood(weights: Array) -> Array:
        odds = np.exp(np.einsum("skd,sd->sk", rivals, weights[owner]).clip(max=500)) * present
        return -cast(Array, np.bincount(owner, np.log1p(odds.sum(-1)), count))

    weights = np.zeros((count, d))
    covariance = np.eye(d)
    steps = np.full(count, 0.3)
    current = log_likelihood(weights)
    draws = []
    # A person with many answers needs steps shaped by those, and not by the prior alone.
    information = np.zeros((count, d, d))
    np.add.at(information, owner, np.einsum("skd,ske->sde", rivals, rivals) / (4 * rivals.shape[1]))
    for step in range(_BURN_IN + _KEPT * _THINNING):
        mean = rng.multivariate_normal(weights.mean(0), covariance / count)
        scatter = (weights - mean).T @ (weights - mean)
        covariance = np.atleast_2d(
            invwishart.rvs(d + 3 + count, (d + 3) * 0.25 * np.eye(d) + scatter, random_state=rng)
        )
        precision = np.linalg.inv(covariance)
        if step % 100 == 0 and step < _BURN_IN:
            shapes = np.linalg.cholesky(np.linalg.inv(information + precision))
        proposal = weights + steps[:, None] * (shapes @ rng.normal(size=(count, d, 1)))[..., 0]
        proposed = log_likelihood(proposal)
        before, after = (
            ((w - mean) @ precision * (w - mean)).sum(-1) / 2 for w in (weights, proposal)
        )
        accept = np.log(rng.random(count)) < proposed - current + before - after
        weights = np.where(accept[:, None], proposal, weights)
        current = np.where(accept, proposed, current)
        if step < _BURN_IN:
            steps *= np.exp(0.05 * (accept - _TARGET_ACCEPTANCE))
        elif step % _THINNING == 0:
            draws.append(weights)
    kept = torch.from_numpy(np.stack(draws, -1))
    return lambda person, options: (options / sd @ kept[person]).softmax(0).mean(-1)
