"""From the cells that say how the options of one query did, to their ranks."""

from __future__ import annotations

import math
import re

from botorch_skewpref.study._tables._layouts._cells import FLAGS, HALF, NO, TIE, YES, Cell
from botorch_skewpref.study._tables._layouts._numbers import parse_sign

# As in 2, 2nd, or 2.5 for a shared rank. An empty cell is unranked.
_RANK = re.compile(r"(?P<number>[1-9][0-9]{0,5}([.,]5)?)(st|nd|rd|th|\.)?|")
BEST = YES | {"+1", "best", "most"}
_WORST = {"-1", "-1.0", "-1,0", "\N{MINUS SIGN}1", "worst", "least"}
_TIED = TIE | HALF
FIRST_PLACE = BEST | _TIED | {"1st", "1."}
NOT_PICKED = NO | _WORST | _TIED | {""}


def is_rank(cell: Cell) -> bool:
    """Whether a cell is a rank, or is empty."""
    return _RANK.fullmatch(cell.token) is not None


def parse_chosen(cells: list[Cell]) -> list[float]:
    """One cell marks the pick, and -1 may mark the worst."""
    for cell in cells:
        if cell.token not in BEST and cell.token not in NOT_PICKED:
            raise cell.error(f"{cell.value!r} is not 1, 0, yes, no or tie")
    tokens = [cell.token for cell in cells]
    has_tie = not _TIED.isdisjoint(tokens)
    if has_tie and _TIED.issuperset(filter(None, tokens)):
        return [1] * len(cells)
    if sum(token in BEST for token in tokens) != 1 or has_tie:
        raise cells[0].error("a query needs exactly one chosen option, or `tie` on every row")
    return [1 if token in BEST else 2 if token in FLAGS else 3 for token in tokens]


def parse_ranks(cells: list[Cell]) -> list[float]:
    """The best is 1, and an empty cell comes last."""
    if all(cell.token in TIE for cell in cells):
        return [0] * len(cells)
    ranks = []
    for cell in cells:
        if (match := _RANK.fullmatch(cell.token)) is None:
            raise cell.error(f"{cell.value!r} is not a rank; the best is 1")
        ranks.append(float(match["number"].replace(",", ".")) if cell.token else math.inf)
    best = min(ranks)
    # Options that share first place may have the mean of their ranks, as in 1.5, 1.5, 3.
    is_mean_rank = ranks.count(best) == 2 * best - 1
    if best != 1 and not is_mean_rank:
        raise cells[0].error("no option of this query has rank 1")
    return ranks


def parse_score(cells: list[Cell]) -> list[float]:
    """Below 0, the first of two options won."""
    if len(cells) != 2:
        raise cells[0].error(f"`score` needs two options in a query, not {len(cells)}")
    return [parse_sign(next((cell for cell in cells if not cell.is_missing), cells[0])), 0]
