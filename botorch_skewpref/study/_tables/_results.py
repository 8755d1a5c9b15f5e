"""Finds the columns that give each option's result, and so must not be inputs."""

from __future__ import annotations

import re
from itertools import pairwise, product

from botorch_skewpref.inference import tiers_of
from botorch_skewpref.study._tables._columns import Column
from botorch_skewpref.study._tables._layouts import RawAnswer, column_key, hint, parse_number, warn

_RESULT = re.compile(r"(.+_)?(scores?|goals|points)")
# These are often what an option offers, as the stars of a product are.
_PERHAPS_RESULT = re.compile(r"(.+_)?(rating|reward|grade|marks?|votes)")


def is_headed_as_result(name: str) -> bool:
    """Whether a heading is one such as `score`."""
    return _RESULT.fullmatch(column_key(name)) is not None


def is_result(column: Column, answers: list[RawAnswer]) -> bool:
    """Whether a column is a score that is never higher for the loser. Warn if it is, or may be."""
    name = column.name
    key = column_key(name)
    is_likely = is_headed_as_result(name)
    if not is_likely and not _PERHAPS_RESULT.fullmatch(key):
        return False
    follows = _follows_the_answers(answers, name)
    if follows and is_likely:
        warn(
            f"Column {name!r} is never lower for the winner, so it is part of the answer, and is "
            f"left out. To make it an input, give {hint('bound', f'{name}=LOW:HIGH')}."
        )
    elif follows or key in ("score", "scores"):
        warn(
            f"Column {name!r} is an input. If it is part of the answer, give "
            f"{column.hint_to_ignore}."
        )
    return follows and is_likely


def _follows_the_answers(answers: list[RawAnswer], name: str) -> bool:
    differs = False
    for raw in answers:
        parsed = [parse_number(option[name].value).by_mark for option in raw.options]
        numbers = [next(iter(by_mark.values()), None) for by_mark in parsed]
        for better, worse in pairwise(tiers_of(raw.ranking or [])):
            for high, low in product([numbers[i] for i in better], [numbers[i] for i in worse]):
                if high is not None and low is not None:
                    if high < low:
                        return False
                    differs |= high > low
    return differs
