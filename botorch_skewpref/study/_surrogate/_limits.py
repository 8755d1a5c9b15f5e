"""Refuses answers that a study's models could not take."""

from __future__ import annotations

from functools import partial

from botorch.exceptions import UnsupportedError

from botorch_skewpref._utils import check_answers, check_people, check_size, distinct_rows
from botorch_skewpref.inference import count_rows
from botorch_skewpref.study._search_space import Answer, Space, by_person
from botorch_skewpref.study._surrogate._surrogate import Surrogate


def check_can_fit(surrogate: Surrogate, old: list[Answer], new: list[Answer]) -> None:
    """Refuse answers that no model could then be fitted to."""
    are_duels = all(answer.ranking in ([0, 1], [1, 0]) and not answer.rejected for answer in new)
    if surrogate.takes_only_duels and not are_duels:
        raise UnsupportedError(
            "This strategy takes plain duels only: no ties, no rejections and no more than two "
            "options. The strategies that do not rest on Laplace's approximation take all."
        )
    check_answers(len(old) + len(new))
    people = by_person(old + new)
    check_people(len(people))
    is_pooled = surrogate.space.has_many_items
    for own in [old + new] if is_pooled else [people[name] for name in by_person(new)]:
        rows = sum(count_rows(answer.ranking) + len(answer.rejected) for answer in own)
        picks = len(own) if any(answer.rejected for answer in own) else 0
        check_size(rows + picks, partial(_count_distinct, surrogate.space, own))


def _count_distinct(space: Space, answers: list[Answer]) -> int:
    return len(distinct_rows(space.encode([o for answer in answers for o in answer.options])))
