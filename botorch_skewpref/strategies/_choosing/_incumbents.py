"""Rules for a duel's first option."""

from __future__ import annotations

from collections.abc import Callable

from botorch.acquisition import PosteriorMean
from botorch.models.model import Model
from torch import Tensor

from botorch_skewpref.acquisition._best_option import best_option
from botorch_skewpref.models import PreferentialGP
from botorch_skewpref.strategies._choosing._beliefs import posterior, sample_path
from botorch_skewpref.strategies._optim import Domain, maximise


def best_shown_option(model: PreferentialGP, domain: Domain, belief: Model | None = None) -> Tensor:
    """The feasible option shown that has the highest mean; if there is none, a new one.

    The means are those of `belief`, by default the model's posterior.
    """
    shown = model.snapshot().shown(domain.dim)
    options = shown[domain.contains(shown)]
    if len(options) == 0:
        options = domain.sample(1024)
    return best_option(belief or posterior(model), options)


def last_winner(model: PreferentialGP, domain: Domain) -> Tensor:
    """The winner of the latest answer that had one, if it is feasible."""
    answers = model.snapshot().answers
    if answers.winner is None:
        return best_shown_option(model, domain)
    winner = answers.X[answers.winner]
    return winner if domain.contains(winner) else best_shown_option(model, domain)


def thompson(model: PreferentialGP, domain: Domain) -> Tensor:
    """The maximiser of a sample path."""
    start = best_shown_option(model, domain)
    path = PosteriorMean(sample_path(model))
    return maximise(domain, path, q=1, start=start)[0]


INCUMBENTS: dict[str, Callable[[PreferentialGP, Domain], Tensor]] = {
    "winner": last_winner,
    "best-mean": best_shown_option,
    "thompson": thompson,
}
