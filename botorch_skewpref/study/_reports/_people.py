"""How each person answers: how often, how fast, and whether with care."""

from __future__ import annotations

from collections import Counter
from statistics import median

from scipy.stats import binom

from botorch_skewpref.inference import tiers_of
from botorch_skewpref.study._search_space import Answer

# A position is favoured if it has this share of the wins, which chance gives this rarely.
_LEAST_SHARE = 0.8
_SIGNIFICANCE = 0.01


def median_seconds(answers: list[Answer]) -> float | None:
    """The median time of the answers that have one."""
    seconds = [answer.seconds for answer in answers if answer.seconds is not None]
    return median(seconds) if seconds else None


def favoured_position(answers: list[Answer]) -> int | None:
    """The index that nearly always wins, although options are shown in random order."""
    compared = [answer for answer in answers if answer.is_comparison]
    best_tiers = [tiers_of(answer.ranking)[0] for answer in compared]
    wins = Counter(tier[0] for tier in best_tiers if len(tier) == 1)
    if not wins:
        return None
    position, count = wins.most_common(1)[0]
    if count < _LEAST_SHARE * wins.total():
        return None
    k = min(len(answer.options) for answer in compared)
    p_value = k * binom.sf(count - 1, wins.total(), 1 / k)
    return position if p_value < _SIGNIFICANCE else None
