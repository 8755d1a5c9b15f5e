"""How well each model predicts the held-out answers of each of many real people."""

from __future__ import annotations

import math
import time
from collections.abc import Callable
from typing import Any

import numpy as np
import torch
from torch import Tensor

from botorch_skewpref._utils import MAX_DISTINCT_OPTIONS, distinct_rows
from botorch_skewpref.benchmarks._experiments._predict import indexed, read_picks, score, unit_cube
from botorch_skewpref.benchmarks._simulation import hierarchical_logit
from botorch_skewpref.models import EPPreferentialGP, Population
from botorch_skewpref.study._surrogate import fitted

# From each person's training queries, and a seed, to a function from a person's number and
# a `k x d` query to its `k` chances.
PanelPredict = Callable[[int, Tensor], Tensor]
_HELD_OUT_SHARE = 0.2
_MAX_HELD_OUT_EACH = 50
# One model of everyone is fitted to at most this many comparisons, unless the options are few.
_MAX_ROWS_TO_POOL = 2000


def panel_predict_run(
    method: str,
    file: str,
    digest: str,
    train: int | None,
    seed: int,
    reading: dict[str, Any] | None = None,
) -> dict[str, Any]:
    """Hold out a fifth of each person's answers, fit on up to `train` of the rest, and predict.

    The arguments and the result are as for `predict_run`. `method` is a key of `PANEL_METHODS`.
    """
    people: dict[Any, list[Tensor]] = {}
    for person, query in read_picks(file, reading):
        people.setdefault(person, []).append(query)
    rng = np.random.default_rng(seed)
    known = []
    held_out = []
    for queries in (own for own in people.values() if len(own) > 1):
        shuffled = [queries[i] for i in rng.permutation(len(queries))]
        count = math.ceil(_HELD_OUT_SHARE * len(shuffled))
        known.append(shuffled[count:][:train])
        held_out.append(shuffled[:count][:_MAX_HELD_OUT_EACH])
    start = time.process_time()
    predict = PANEL_METHODS[method](known, seed)
    seconds = time.process_time() - start
    with torch.no_grad():
        predictions = [predict(i, query).numpy() for i, own in enumerate(held_out) for query in own]
    return score(predictions, seconds)


def _unfitted(queries: list[Tensor]) -> EPPreferentialGP:
    X, choices, _ = indexed(queries)
    return EPPreferentialGP(X, None, input_transform=unit_cube(X), choices=choices)


def _population(people: list[list[Tensor]], seed: int) -> PanelPredict:
    alone = list(map(_unfitted, people))
    population = Population.fit(alone)
    models = [
        fitted(population.model(m.datapoints, model_class=EPPreferentialGP, choices=m.choices))
        for m in alone
    ]
    return lambda person, options: models[person].choice_probabilities(options)


def _alone(people: list[list[Tensor]], seed: int) -> PanelPredict:
    models = [fitted(_unfitted(queries)) for queries in people]
    return lambda person, options: models[person].choice_probabilities(options)


def _pooled(people: list[list[Tensor]], seed: int) -> PanelPredict:
    queries = [query for own in people for query in own]
    rows = sum(len(query) - 1 for query in queries)
    if len(distinct_rows(torch.cat(queries))) > MAX_DISTINCT_OPTIONS:
        queries = queries[:: -(-rows // _MAX_ROWS_TO_POOL)]
    model = fitted(_unfitted(queries))
    return lambda person, options: model.choice_probabilities(options)


PANEL_METHODS: dict[str, Callable[[list[list[Tensor]], int], PanelPredict]] = {
    "population": _population,
    "alone": _alone,
    "pooled": _pooled,
    "hierarchical-logit": hierarchical_logit,
}
