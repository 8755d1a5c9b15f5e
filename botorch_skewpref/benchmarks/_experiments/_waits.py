"""The wait from an answer to the next question, in a study that is saved to disk."""

from __future__ import annotations

import tempfile
import time
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from botorch_skewpref._utils import Array
from botorch_skewpref.benchmarks._results import Record, finished, mean_text
from botorch_skewpref.study import Categorical, Integer, Real, Study, Vector
from botorch_skewpref.study._search_space import Option

_SPACES: dict[str, dict[str, Any]] = {
    "3 integers, 1 real": {**{c: Integer(0, 255) for c in "rgb"}, "alpha": Real(0, 1)},
    "10 categoricals": {f"c{j}": Categorical(list("abcdefghij")) for j in range(10)},
    "200 people, 4 reals": {f"x{j}": Real(0, 1) for j in range(4)},
}
_CATALOGUE = "5,000 items of 768 numbers"
STUDIES = (*_SPACES, _CATALOGUE)
_PEOPLE = 200
_ANSWERS_EACH = 12


def study_run(space: str, answers: int, seed: int) -> list[float]:
    """Time each `tell` and `ask`, against a simulated person who likes what is near an ideal.

    In the panel everyone has answered before, and the first question, which fits them all, is
    not timed.
    """
    rng = np.random.default_rng(seed)
    waits = []
    arguments = {"space": _SPACES[space]} if space in _SPACES else _catalogue(rng)
    names: list[Any] = [f"p{i}" for i in range(_PEOPLE)] if "people" in space else [None]
    with tempfile.TemporaryDirectory() as folder:
        study = Study(path=Path(folder) / "study.db", seed=seed, **arguments)
        parameters = study.space
        ideal = _position(parameters, study.ask().options[0])

        def pick(options: list[Option]) -> int:
            distances = [np.square(_position(parameters, o) - ideal).sum() for o in options]
            return int(np.argmin(distances + rng.normal(0, 0.02, len(options))))

        for name in filter(None, names * _ANSWERS_EACH):
            options = [
                dict(zip(parameters, rng.random(len(parameters)), strict=True)) for _ in "ab"
            ]
            study.add(options, pick(options), person=name)
        query = study.ask(person=names[0])
        for step in range(1, answers + 1):
            winner = pick(query.options)
            start = time.perf_counter()
            study.tell(query, winner)
            query = study.ask(person=names[step % len(names)])
            waits.append(time.perf_counter() - start)
    return waits


def _catalogue(rng: np.random.Generator) -> dict[str, Any]:
    """Like embeddings, the vectors vary mostly along a few directions."""
    vectors = rng.normal(size=(5000, 12)) @ rng.normal(size=(12, 768)) + rng.normal(
        size=(5000, 768)
    )
    items = [{"title": f"item {i}", "vector": vector / 300} for i, vector in enumerate(vectors)]
    return {"candidates": items, "labels": ["title"]}


def _position(parameters: dict[str, Any], option: Option) -> Array:
    def place(p: Any, value: Any) -> Any:
        if isinstance(p, Categorical):
            return p.values.index(value) / len(p.values)
        return value if isinstance(p, Vector) else value / p.high

    return np.hstack([place(p, option[name]) for name, p in parameters.items()])


def study_table(records: Sequence[Record]) -> pd.DataFrame:
    """The wait per answer in each space."""
    rows = {}
    runs = finished(records, "study_run").reindex(columns=["space", "result"])
    for space, group in runs.groupby("space"):
        waits = np.array(group.result.tolist())
        rows[space] = {
            "mean seconds": mean_text(waits.mean(1)),
            "last ten": mean_text(waits[:, -10:].mean(1)),
            "longest": f"{waits.max():.2g}",
        }
    return pd.DataFrame(rows).T.rename_axis("space")
