"""Rules for a duel's first option."""

from __future__ import annotations

import math
from collections.abc import Callable
from typing import Any

import torch
from botorch.acquisition import PosteriorMean
from botorch.models.model import Model
from torch import Tensor

from botorch_skewpref.models import PreferentialGP
from botorch_skewpref.strategies._choosing._beliefs import posterior, sample_path
from botorch_skewpref.strategies._optim import Domain, maximise


def best_mean(model: PreferentialGP, domain: Domain, judge: Model | None = None) -> Tensor:
    """The feasible option shown that has the highest mean; if there is none, a new one.

    The means are those of `judge`, by default the model's posterior.
    """
    shown = model.snapshot().shown(domain.dim)
    options = shown[domain.contains(shown)]
    if len(options) == 0:
        options = domain.sample(1024)
    belief: Any = judge or posterior(model)
    with torch.no_grad():
        means = belief.posterior(options.unsqueeze(-2)).mean
    return options[means.mean((-2, -1)).argmax()]


def last_winner(model: PreferentialGP, domain: Domain) -> Tensor:
    """The winner of the latest answer that had one, if it is feasible."""
    answers = model.snapshot().answers
    if answers.winner is None:
        return best_mean(model, domain)
    winner = answers.X[answers.winner]
    return winner if domain.contains(winner) else best_mean(model, domain)


def thompson(model: PreferentialGP, domain: Domain) -> Tensor:
    """The maximiser of a sample path."""
    start = best_mean(model, domain)
    path = PosteriorMean(sample_path(model))
    return maximise(domain, path, 1, start, start.expand(0, -1), math.inf)[0]


INCUMBENTS: dict[str, Callable[[PreferentialGP, Domain], Tensor]] = {
    "winner": last_winner,
    "best-mean": best_mean,
    "thompson": thompson,
}
