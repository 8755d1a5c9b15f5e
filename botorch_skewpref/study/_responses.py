"""Checks of what a person said."""

from __future__ import annotations

from collections.abc import Sequence
from functools import partial
from typing import Any

from botorch.exceptions import InputDataError, UnsupportedError

from botorch_skewpref._utils import check_answers, check_people, check_size, distinct_rows
from botorch_skewpref.inference import Ranking, checked_list, count_rows, tiers_of
from botorch_skewpref.models import LaplacePreferentialGP
from botorch_skewpref.study._history import Asked
from botorch_skewpref.study._search_space import Answer, Space, by_person
from botorch_skewpref.study._surrogate import Surrogate


def checked_person(person: Any) -> str | None:
    """A person's name, if there is one."""
    if person is not None and not (isinstance(person, str) and person.strip()):
        raise InputDataError(f"`person` must be a name, as a string, not {person!r}.")
    return None if person is None else str(person)


def as_answer(
    asked: Asked,
    winner: int | None,
    tie: bool,
    ranking: Sequence[Any] | None,
    rejected: Sequence[int] | None,
) -> Answer:
    """Express any answer as the options rejected, and a ranking of all the others."""
    k = len(asked.options)
    failed = _flat(
        checked_list([] if rejected is None else rejected, "`rejected`", k, False, least=0)
    )
    left = [i for i in range(k) if i not in failed]
    given = (winner is not None) + bool(tie) + (ranking is not None)
    if given > 1 or (given == 0 and len(left) > 1):
        raise InputDataError("Give exactly one of `winner`, `tie=True` and `ranking`.")
    if winner is not None:
        winner = winner.item() if hasattr(winner, "item") else winner
        if type(winner) is not int or not 0 <= winner < k:
            raise InputDataError(f"`winner` must be an index from 0 to {k - 1}: {winner!r}.")
        ranking = [winner]
    top = [] if ranking is None else checked_list(ranking, "`ranking`", k, nested=True, least=1)
    if both := set(_flat(top)) & set(failed):
        raise InputDataError(f"Option {min(both)} cannot be both preferred and rejected.")
    rest = [i for i in left if i not in _flat(top)]
    order: Ranking = [*top, *rest] if len(rest) <= 1 else [*top, rest]
    return Answer(asked.options, order, tuple(sorted(failed)), asked.person)


def _flat(ranking: Ranking) -> list[int]:
    return [index for tier in tiers_of(ranking) for index in tier]


def check_size_limits(surrogate: Surrogate, old: list[Answer], new: list[Answer]) -> None:
    """Refuse answers that no model could then be fitted to."""
    duels = all(answer.ranking in ([0, 1], [1, 0]) and not answer.rejected for answer in new)
    if surrogate.model_class is LaplacePreferentialGP and not duels:
        raise UnsupportedError("This strategy takes plain duels only; the others take all.")
    check_answers(len(old) + len(new))
    people = by_person(old + new)
    check_people(len(people))
    for name in {answer.person for answer in new}:
        own = people[name]
        rows = sum(count_rows(answer.ranking) + len(answer.rejected) for answer in own)
        picks = len(own) if any(answer.rejected for answer in own) else 0
        check_size(rows + picks, partial(_count_distinct, surrogate.space, own))


def _count_distinct(space: Space, answers: list[Answer]) -> int:
    return len(distinct_rows(space.encode([o for answer in answers for o in answer.options])))
