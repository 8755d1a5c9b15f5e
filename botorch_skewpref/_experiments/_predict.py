"""How well each model predicts held-out answers of real people."""

from __future__ import annotations

import time
from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np
import torch
from botorch.exceptions import UnsupportedError
from scipy.optimize import minimize
from torch import Tensor

from botorch_skewpref._learning import fitted
from botorch_skewpref._posterior import choice_probabilities
from botorch_skewpref._simulation import fit_pairwise_gp
from botorch_skewpref._spaces import Space
from botorch_skewpref._tables import read_table
from botorch_skewpref.models import SkewPreferentialGP

# A method maps training showings, each `k x d` with the chosen first, to a function
# from one showing to its `k` probabilities.
Predict = Callable[[Tensor], Tensor]
_MOST_HELD_OUT = 500


def predict_run(method: str, file: str, digest: str, train: int, seed: int) -> dict[str, Any]:
    """Fit on `train` random queries of a table, and predict the pick in the others.

    Args:
        method: A key of `METHODS`.
        file: A table of answers. Rankings count by their best option; ties are left out.
        digest: Of the file's bytes, so that a changed file is not taken as already run.
        train: How many queries to fit on.
        seed: Picks the split.

    Returns:
        The mean `"log_loss"` and `"accuracy"`, the fit's `"seconds"`, and `"bins"`: for
        each tenth of predicted probability, its count, summed prediction and hits.
    """
    parameters, answers = read_table(file, {}, {})
    space = Space(parameters)
    transform = space.transform()
    showings = [
        transform(space.encode([options[best], *options[:best], *options[best + 1 :]]))
        for options, (best, *_) in answers
        if isinstance(best, int)
    ]
    if not 0 < train < len(showings):
        raise UnsupportedError(f"Cannot train on {train} of {len(showings)} queries.")
    order = np.random.default_rng(seed).permutation(len(showings))
    start = time.process_time()
    predict = METHODS[method]([showings[i] for i in order[:train]])
    seconds = time.process_time() - start
    with torch.no_grad():
        predictions = [predict(showings[i]).numpy() for i in order[train:][:_MOST_HELD_OUT]]
    p = np.concatenate(predictions)
    hits = np.concatenate([np.arange(len(x)) == 0 for x in predictions])
    tenth = np.minimum(10 * p, 9).astype(int)
    # Equal probabilities share the credit, or the chosen option's place would earn it.
    credit = [np.isclose(x[0], x.max()) / np.isclose(x, x.max()).sum() for x in predictions]
    return {
        "log_loss": float(-np.log(p[hits]).mean()),
        "accuracy": float(np.mean(credit)),
        "seconds": seconds,
        "bins": [np.bincount(tenth, w, 10).tolist() for w in (np.ones_like(p), p, hits)],
    }


def _indexed(showings: list[Tensor]) -> tuple[Tensor, list[list[int]], Tensor]:
    """The points, the choices, and those choices split into duels."""
    X = torch.cat(showings)
    choices = [part.tolist() for part in torch.arange(len(X)).split([len(s) for s in showings])]
    return X, choices, torch.tensor([[c[0], other] for c in choices for other in c[1:]])


def _skew(showings: list[Tensor], split: bool) -> Predict:
    X, choices, duels = _indexed(showings)
    model = SkewPreferentialGP(X, duels if split else None, choices=None if split else choices)
    fitted(model).posterior(X[:1])  # The draws belong to the fit's time.
    return model.choice_probabilities


def _pairwise_gp(showings: list[Tensor]) -> Predict:
    X, _, duels = _indexed(showings)
    model = fit_pairwise_gp(X, duels, torch.stack([torch.zeros_like(X[0]), torch.ones_like(X[0])]))

    def predict(options: Tensor) -> Tensor:
        posterior: Any = model.posterior(options)
        covariance = posterior.covariance_matrix + torch.eye(len(options))
        return choice_probabilities(posterior.mean, covariance, options.new_zeros(()))

    return predict


def _logit(showings: list[Tensor]) -> Predict:
    """Linear utility, with a standard normal prior on the weights of standardised inputs."""
    sd = torch.cat(showings).std(0).clamp_min(1e-3)
    padded = torch.nn.utils.rnn.pad_sequence(showings, True, torch.nan) / sd
    absent, padded = padded[..., 0].isnan(), padded.nan_to_num()

    def loss(weights: np.ndarray) -> tuple[float, np.ndarray]:
        w = torch.tensor(weights, requires_grad=True)
        log_p = (padded @ w).masked_fill(absent, -torch.inf).log_softmax(-1)
        value = w.square().sum() / 2 - log_p[:, 0].sum()
        return value.item(), torch.autograd.grad(value, w)[0].numpy()

    weights = torch.from_numpy(minimize(loss, np.zeros(len(sd)), jac=True, method="L-BFGS-B").x)
    return lambda options: (options / sd @ weights).softmax(-1)


METHODS: dict[str, Callable[[list[Tensor]], Predict]] = {
    "skew": partial(_skew, split=False),
    "skew-split": partial(_skew, split=True),
    "pairwise-gp": _pairwise_gp,
    "logit": _logit,
}
