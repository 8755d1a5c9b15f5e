"""Rules for a duel's first option."""

from __future__ import annotations

from collections.abc import Callable

import torch
from botorch.acquisition import PosteriorMean
from torch import Tensor

from botorch_skewpref.models import PreferentialGP
from botorch_skewpref.models._predictive import PredictiveModel
from botorch_skewpref.strategies._beliefs import sample_path
from botorch_skewpref.strategies._domain import Domain


def shown_options(model: PreferentialGP) -> Tensor:
    """The `n x d` distinct options that the answers name."""
    assert model._answers is not None
    return model._answers.X[model._answers.distinct[0]]


def best_mean(
    model: PreferentialGP, domain: Domain, judge: PredictiveModel | None = None
) -> Tensor:
    """The feasible option shown that has the highest mean; if there is none, a new one."""
    shown = shown_options(model)
    options = shown[domain.contains(shown)]
    if len(options) == 0:
        options = domain.sample(1024)
    with torch.no_grad():
        predictor = model._conditional() if judge is None else judge._predictor()
        means = predictor.marginals(predictor.prepare(options.unsqueeze(-2)))[0]
    return options[means.mean(-1).argmax()]


def last_winner(model: PreferentialGP, domain: Domain) -> Tensor:
    """The winner of the latest answer that had one, if it is feasible."""
    answers = model._answers
    if answers is None or answers.winner is None:
        return best_mean(model, domain)
    winner = answers.X[answers.winner]
    return winner if domain.contains(winner) else best_mean(model, domain)


def thompson(model: PreferentialGP, domain: Domain) -> Tensor:
    """The maximiser of a sample path."""
    start = best_mean(model, domain)
    path = PosteriorMean(sample_path(model))
    return domain.maximise(path, 1, start, start.expand(0, -1), polish=False)[0]


INCUMBENTS: dict[str, Callable[[PreferentialGP, Domain], Tensor]] = {
    "winner": last_winner,
    "best-mean": best_mean,
    "thompson": thompson,
}
