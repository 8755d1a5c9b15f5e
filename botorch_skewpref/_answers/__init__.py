"""A person's answers of every kind, as rows of one Gaussian vector `v`."""

from botorch_skewpref._answers._answers import Answers
from botorch_skewpref._answers._checks import checked_list
from botorch_skewpref._answers._rankings import (
    IndexLists,
    Ranking,
    count_rows,
    from_ranks,
    group_by_rank,
    log_chance,
    shift,
    tiers_of,
)
from botorch_skewpref._answers._repeats import MergedRows, merge_repeats
from botorch_skewpref._answers._rows import SLACK, Rows
from botorch_skewpref._answers._showings import showings_of

__all__ = [
    "SLACK",
    "Answers",
    "IndexLists",
    "MergedRows",
    "Ranking",
    "Rows",
    "checked_list",
    "count_rows",
    "from_ranks",
    "group_by_rank",
    "log_chance",
    "merge_repeats",
    "shift",
    "showings_of",
    "tiers_of",
]
