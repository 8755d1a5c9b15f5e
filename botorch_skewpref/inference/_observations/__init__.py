"""A person's answers of every kind, as rows of one Gaussian vector `v`."""

from botorch_skewpref.inference._observations._blocks import QueryBlocks
from botorch_skewpref.inference._observations._checks import checked_list
from botorch_skewpref.inference._observations._data import PreferenceData
from botorch_skewpref.inference._observations._differences import (
    SLACK,
    DifferenceOperator,
    spread_over_points,
)
from botorch_skewpref.inference._observations._grouping import blocks_of
from botorch_skewpref.inference._observations._merging import MergedRows, merge_repeats
from botorch_skewpref.inference._observations._rankings import (
    IndexLists,
    Ranking,
    count_rows,
    from_ranks,
    group_by_rank,
    log_chance,
    shift,
    tiers_of,
)

__all__ = [
    "SLACK",
    "DifferenceOperator",
    "IndexLists",
    "MergedRows",
    "PreferenceData",
    "QueryBlocks",
    "Ranking",
    "blocks_of",
    "checked_list",
    "count_rows",
    "from_ranks",
    "group_by_rank",
    "log_chance",
    "merge_repeats",
    "shift",
    "spread_over_points",
    "tiers_of",
]
