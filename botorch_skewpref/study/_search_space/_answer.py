"""What a person said about some options."""

from __future__ import annotations

from collections.abc import Iterable
from typing import NamedTuple

from botorch_skewpref.inference import Ranking, tiers_of
from botorch_skewpref.study._search_space._options import Option


class Answer(NamedTuple):
    """An answer of any kind.

    Attributes:
        options: Those shown.
        ranking: The indices of all that were not rejected, so perhaps one or none.
        rejected: The indices of those that failed or were unacceptable.
        person: Who answered, if they have a name.
        confidence: How sure they said they were. Higher is surer.
        seconds: How long they took.
    """

    options: list[Option]
    ranking: Ranking
    rejected: tuple[int, ...] = ()
    person: str | None = None
    confidence: float | None = None
    seconds: float | None = None

    @property
    def is_comparison(self) -> bool:
        """Whether at least two options were left to compare."""
        return len(self.options) - len(self.rejected) > 1

    @property
    def is_duel(self) -> bool:
        """Whether two options were left to compare, and one was preferred."""
        return len(self.options) - len(self.rejected) == 2 and len(self.ranking) == 2

    @property
    def is_tie(self) -> bool:
        """Whether there were options to compare, and none was preferred."""
        tiers = tiers_of(self.ranking)
        return len(tiers) == 1 and len(tiers[0]) > 1


def answers_of(answers: Iterable[Answer], person: str | None) -> list[Answer]:
    """One person's answers, in their order. `None` selects those without a name."""
    return [answer for answer in answers if answer.person == person]


def by_person(answers: Iterable[Answer]) -> dict[str | None, list[Answer]]:
    """Each person's answers, in their order."""
    grouped: dict[str | None, list[Answer]] = {}
    for answer in answers:
        grouped.setdefault(answer.person, []).append(answer)
    return grouped
