"""What real people's response times add to their duels."""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd
import torch
from botorch.exceptions import UnsupportedError

from botorch_skewpref.benchmarks._results import Record, finished, mean_text
from botorch_skewpref.models import SkewPreferentialGP
from botorch_skewpref.study._search_space import Answer, Space, by_person
from botorch_skewpref.study._surrogate import fitted
from botorch_skewpref.study._tables import ReadOptions, read_table

_MAX_HELD_OUT_EACH = 500


def response_time_run(
    times: str, file: str, digest: str, train: int, seed: int, reading: dict[str, Any] | None = None
) -> list[float]:
    """Fit a model to each person's first duels, and predict their later ones.

    Args:
        times: What is done with the times: `"ignored"`, `"used"`, or `"shuffled"` among the
            person's training duels.
        file: A table of answers in the order given, with their seconds. Only duels count.
        digest: Of the file's bytes, so that a changed file is not taken as already run.
        train: How many duels of each person to fit on.
        seed: Picks the shuffle.
        reading: The `columns` and `ignore` of `Study.add_table`, if any.

    Returns:
        The mean log-loss of each person of `timed_people`.
    """
    table = read_table(file, reading=ReadOptions(**reading or {}))
    space = Space(table.parameters)
    rng = np.random.default_rng(seed)
    losses = []
    for duels in timed_people(table.answers, train):
        known = duels[:train]
        speeds = [math.nan if duel.seconds is None else -duel.seconds for duel in known]
        shuffled = rng.permutation(speeds).tolist()
        confidence = {"ignored": None, "used": speeds, "shuffled": shuffled}[times]
        losses.append(_log_loss(space, known, confidence, duels[train:][:_MAX_HELD_OUT_EACH]))
    return losses


def timed_people(answers: Sequence[Answer], train: int) -> list[list[Answer]]:
    """The duels of each person who has a time among their first `train`, and some after those."""
    people = by_person(answer for answer in answers if answer.is_duel).values()
    usable = [
        duels
        for duels in people
        if len(duels) > train and any(duel.seconds is not None for duel in duels[:train])
    ]
    if not usable:
        raise UnsupportedError(
            f"Nobody has more than {train} duels, with a time among the first {train}. "
            "Lower --train, or name the column of times with --column seconds=NAME."
        )
    return usable


def _log_loss(
    space: Space, known: list[Answer], confidence: list[float] | None, later: list[Answer]
) -> float:
    X = space.encode([duel.options[i] for duel in known + later for i in np.ravel(duel.ranking)])
    shown = X[: 2 * len(known)]
    held_out = X[len(shown) :]
    model = SkewPreferentialGP(
        shown,
        torch.arange(len(shown)).view(-1, 2),
        covar_module=space.kernel(),
        input_transform=space.transform(),
        confidence=confidence,
    )
    fitted(model)
    with torch.no_grad():
        wins = model.outcome_probabilities(held_out[0::2], held_out[1::2])[..., 0]
    return -wins.log().mean().item()


def response_time_table(records: Sequence[Record]) -> pd.DataFrame:
    """Held-out log-loss, and its paired change from ignoring the times. Errors are over people."""
    runs = finished(records, "response_time_run")
    if runs.empty:
        return runs
    # Shuffles of one person are not independent, so they are averaged first.
    losses = {
        key: np.mean(group.result.tolist(), axis=0)
        for key, group in runs.groupby(["train", "times"], sort=False)
    }
    rows = {}
    for (train, times), loss in losses.items():
        change = loss - losses.get((train, "ignored"), math.nan)
        rows[train, times] = {
            "people": str(len(loss)),
            "log-loss": mean_text(loss),
            "change": "" if times == "ignored" else mean_text(change),
        }
    return pd.DataFrame(rows).T.rename_axis(["train", "times"])
