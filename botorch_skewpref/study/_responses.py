"""Checks what a person said, and turns it into an `Answer`."""

from __future__ import annotations

import math
import sys
from collections.abc import Sequence
from dataclasses import dataclass
from numbers import Real
from typing import Any

from botorch.exceptions import InputDataError

from botorch_skewpref.inference import Ranking, checked_list, tiers_of
from botorch_skewpref.study._history import Asked
from botorch_skewpref.study._search_space import Answer, Option, Space, python_scalar


@dataclass(frozen=True, kw_only=True)
class Response:
    """The keywords of `Study.tell` and `Study.add`, as the user gave them."""

    winner: int | None
    tie: bool
    ranking: Sequence[int | Sequence[int]] | None
    rejected: Sequence[int] | None
    confidence: float | None
    seconds: float | None

    def as_answer(self, asked: Asked, order: Sequence[int]) -> Answer:
        """Express any response as the options rejected, and a ranking of all the others.

        Args:
            asked: The query.
            order: For each index that the response may use, that of the option in `asked`.
        """
        k = len(asked.options)
        rejected = self._checked_rejected(k)
        remaining = [i for i in range(k) if i not in rejected]
        num_given = (self.winner is not None) + bool(self.tie) + (self.ranking is not None)
        if num_given > 1 or (num_given == 0 and len(remaining) > 1):
            raise InputDataError("Give exactly one of `winner`, `tie=True` and `ranking`.")

        top = self._checked_top(k)
        preferred = _flat(top)
        if both := set(preferred) & set(rejected):
            raise InputDataError(f"Option {min(both)} cannot be both preferred and rejected.")
        top = [[order[i] for i in tier] if isinstance(tier, list) else order[tier] for tier in top]
        rest = sorted(order[i] for i in remaining if i not in preferred)
        ranking: Ranking = [*top, *rest] if len(rest) <= 1 else [*top, rest]
        return Answer(
            options=asked.options,
            ranking=ranking,
            rejected=tuple(sorted(order[i] for i in rejected)),
            person=asked.person,
            confidence=_checked_number(self.confidence, "confidence"),
            seconds=_checked_number(self.seconds, "seconds", least=0),
        )

    def _checked_rejected(self, k: int) -> list[int]:
        if self.rejected is None:
            return []
        return _flat(checked_list(self.rejected, "`rejected`", k, nested=False, least=0))

    def _checked_top(self, k: int) -> Ranking:
        """The leading part of the ranking, which the response gives explicitly."""
        if self.ranking is not None:
            return checked_list(self.ranking, "`ranking`", k, nested=True, least=1)
        if self.winner is None:
            return []
        winner = self.winner.item() if hasattr(self.winner, "item") else self.winner
        if type(winner) is not int or not 0 <= winner < k:
            raise InputDataError(f"`winner` must be an index from 0 to {k - 1}: {winner!r}.")
        return [winner]


def order_of(shown: Sequence[Option], asked: Sequence[Option], space: Space) -> list[int] | None:
    """The index in `asked` of each option `shown`, or `None` if they are not the same options.

    Only the parameters count, so a user may keep more in an option, such as its picture.
    """
    if len(shown) != len(asked):
        return None
    unmatched = {i: _values(option, space) for i, option in enumerate(asked)}
    order = []
    for option in shown:
        try:
            values = _values(option, space)
        except (InputDataError, LookupError, TypeError):
            return None
        index = next((i for i, other in unmatched.items() if other == values), None)
        if index is None:
            return None
        del unmatched[index]
        order.append(index)
    return order


def checked_person(person: Any) -> str | None:
    """A person's name, if there is one."""
    if person is not None and not (isinstance(person, str) and person.strip()):
        raise InputDataError(f"`person` must be a name, as a string, not {person!r}.")
    return None if person is None else str(person)


def _checked_number(value: Any, name: str, least: float = -math.inf) -> float | None:
    """A finite number, or `None` if the value is `None` or NaN."""
    value = python_scalar(value)
    if value is None:
        return None
    if isinstance(value, bool) or not isinstance(value, Real):
        raise InputDataError(f"`{name}` must be one number, not {value!r}.")
    number: Any = value  # An integer may be too large for a float.
    if abs(number) > sys.float_info.max or number < least:
        bound = "" if least == -math.inf else f" and at least {least}"
        raise InputDataError(f"`{name}` must be finite{bound}, not {value!r}.")
    return None if math.isnan(value) else float(value)


def _values(option: Option, space: Space) -> Option:
    values = {name: option[name] for name in space.parameters}
    return space.check_values(values, "An option", bounded=False)


def _flat(ranking: Ranking) -> list[int]:
    return [index for tier in tiers_of(ranking) for index in tier]
