"""Checks of what a person said, and the events that record it."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from typing import Any

from botorch.exceptions import InputDataError
from torch import Tensor

from botorch_skewpref._answers import Ranking, checked_list, count_rows
from botorch_skewpref._spaces import Answer, Option
from botorch_skewpref._support import check_answers, check_size, distinct_rows


def as_ranking(k: int, winner: int | None, tie: bool, ranking: Sequence[Any] | None) -> Ranking:
    """Express any answer about `k` options as a ranking of them all."""
    if (winner is not None) + bool(tie) + (ranking is not None) != 1:
        raise InputDataError("Give exactly one of `winner`, `tie=True` and `ranking`.")
    if tie:
        return [list(range(k))]
    if winner is not None:
        winner = winner.item() if hasattr(winner, "item") else winner
        if type(winner) is not int or not 0 <= winner < k:
            raise InputDataError(f"`winner` must be an index from 0 to {k - 1}: {winner!r}.")
        ranking = [winner]
    top = checked_list(ranking, "`ranking`", k, nested=True, least=1)
    named = {i for group in top for i in (group if isinstance(group, list) else [group])}
    rest = [i for i in range(k) if i not in named]
    return [*top, *rest] if len(rest) <= 1 else [*top, rest]


def check_room(answers: Sequence[Answer], encode: Callable[[list[Option]], Tensor]) -> None:
    """Refuse answers that no model could then be fitted to."""
    check_answers(len(answers))
    rows = sum(count_rows(ranking) for _, ranking in answers)
    check_size(rows, lambda: len(distinct_rows(encode([o for shown, _ in answers for o in shown]))))
