"""How well each model predicts held-out answers of real people."""

from __future__ import annotations

import time
from collections.abc import Callable, Sequence
from functools import partial
from typing import Any

import numpy as np
import pandas as pd
import torch
from botorch.exceptions import UnsupportedError
from botorch.models.transforms.input import Normalize
from torch import Tensor

from botorch_skewpref.benchmarks._results import Record, finished, mean_text
from botorch_skewpref.benchmarks._simulation import fit_pairwise_gp, multinomial_logit
from botorch_skewpref.models import SkewPreferentialGP
from botorch_skewpref.models._posterior import choice_probabilities
from botorch_skewpref.study._search_space import Space
from botorch_skewpref.study._surrogate import fitted
from botorch_skewpref.study._tables import ReadOptions, read_table

# A method maps training queries, each `k x d` with the chosen first, to a function
# from one query to its `k` probabilities.
Predict = Callable[[Tensor], Tensor]
_MAX_HELD_OUT = 500


def predict_run(
    method: str,
    file: str,
    digest: str,
    train: int,
    seed: int,
    reading: dict[str, Any] | None = None,
) -> dict[str, Any]:
    """Fit on `train` random queries of a table, and predict the pick in the others.

    Args:
        method: A key of `METHODS`.
        file: A table of answers. Rankings count by their best option; ties are left out.
        digest: Of the file's bytes, so that a changed file is not taken as already run.
        train: How many queries to fit on.
        seed: Picks the split.
        reading: The `columns` and `ignore` of `Study.add_table`, if any.

    Returns:
        The mean `"log_loss"` and `"accuracy"`, the fit's `"seconds"`, and `"bins"`: for
        each tenth of predicted probability, its count, summed prediction and hits.
    """
    queries = [query for _, query in read_picks(file, reading)]
    if not 0 < train < len(queries):
        raise UnsupportedError(f"Cannot train on {train} of {len(queries)} queries.")
    order = np.random.default_rng(seed).permutation(len(queries))
    start = time.process_time()
    predict = METHODS[method]([queries[i] for i in order[:train]])
    seconds = time.process_time() - start
    with torch.no_grad():
        predictions = [predict(queries[i]).numpy() for i in order[train:][:_MAX_HELD_OUT]]
    return score(predictions, seconds)


def read_picks(file: str, reading: dict[str, Any] | None) -> list[tuple[Any, Tensor]]:
    """Each answer's person and its `k x d` options, the pick first."""
    table = read_table(file, reading=ReadOptions(**reading or {}))
    space = Space(table.parameters)
    transform = space.transform()
    picks = []
    for answer in table.answers:
        options = answer.options
        ranking = answer.ranking
        if len(options) > 1 and ranking and isinstance(best := ranking[0], int):
            ordered = [options[best], *options[:best], *options[best + 1 :]]
            picks.append((answer.person, transform(space.encode(ordered))))
    return picks


def score(predictions: list[np.ndarray], seconds: float) -> dict[str, Any]:
    """The figures of `predict_run`, from each held-out query's chances with its pick first."""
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


def indexed(queries: list[Tensor]) -> tuple[Tensor, list[list[int]], Tensor]:
    """The points, the choices, and those choices split into duels."""
    X = torch.cat(queries)
    choices = [part.tolist() for part in torch.arange(len(X)).split([len(s) for s in queries])]
    return X, choices, torch.tensor([[c[0], other] for c in choices for other in c[1:]])


def unit_cube(X: Tensor) -> Normalize:
    """The transform that tells a model that `n x d` features are already scaled."""
    return Normalize(
        X.shape[-1], bounds=torch.stack([torch.zeros_like(X[0]), torch.ones_like(X[0])])
    )


def _skew(queries: list[Tensor], split: bool) -> Predict:
    X, choices, duels = indexed(queries)
    answers: Any = {"comparisons": duels} if split else {"comparisons": None, "choices": choices}
    model = SkewPreferentialGP(X, input_transform=unit_cube(X), **answers)
    fitted(model).posterior(X[:1])  # The draws belong to the fit's time.
    return model.choice_probabilities


def _pairwise_gp(queries: list[Tensor]) -> Predict:
    X, _, duels = indexed(queries)
    model = fit_pairwise_gp(X, duels, unit_cube(X).bounds)

    def predict(options: Tensor) -> Tensor:
        posterior: Any = model.posterior(options)
        covariance = posterior.covariance_matrix + torch.eye(len(options))
        return choice_probabilities(posterior.mean, covariance, options.new_zeros(()))

    return predict


METHODS: dict[str, Callable[[list[Tensor]], Predict]] = {
    "skew": partial(_skew, split=False),
    "skew-split": partial(_skew, split=True),
    "pairwise-gp": _pairwise_gp,
    "logit": multinomial_logit,
}


def predict_table(records: Sequence[Record], ours: str) -> pd.DataFrame:
    """Held-out figures, and each method's paired excess of log-loss over ours."""
    runs = finished(records, records[0]["job"])
    if runs.empty:
        return runs
    runs["train"] = runs.train.astype(object).where(runs.train.notna(), "all")
    runs = runs.join(pd.DataFrame(runs.result.tolist())).set_index(["train", "seed"])
    exact = runs.log_loss[runs.method == ours]
    rows = {}
    for (train, method), group in runs.groupby(["train", "method"], sort=False):
        count, predicted, hits = np.sum(group.bins.tolist(), axis=0)
        rows[train, method] = {
            "splits": len(group),
            "log-loss": mean_text(group.log_loss),
            f"over {ours}": "" if method == ours else mean_text(group.log_loss - exact),
            "accuracy": mean_text(group.accuracy),
            "calibration error": f"{np.abs(predicted - hits).sum() / count.sum():.3f}",
            "fit seconds": mean_text(group.seconds),
        }
    return pd.DataFrame(rows).T.rename_axis(["train", "method"])
