"""A person's answers of every kind, as rows of one Gaussian vector `v`."""

from botorch_skewpref.inference._observations._blocks import AnswerBlocks, blocks_of
from botorch_skewpref.inference._observations._building import stack_rows
from botorch_skewpref.inference._observations._checks import checked_list
from botorch_skewpref.inference._observations._confidence import variance_floor
from botorch_skewpref.inference._observations._data import PreferenceData, pooled_sample
from botorch_skewpref.inference._observations._differences import (
    SLACK,
    THRESHOLD,
    DifferenceOperator,
    spread_over_points,
)
from botorch_skewpref.inference._observations._kinds import AnswerKeywords
from botorch_skewpref.inference._observations._merging import MergedRows, merge_repeats
from botorch_skewpref.inference._observations._parameters import (
    ConfidenceParameters,
    LikelihoodParameters,
)
from botorch_skewpref.inference._observations._rankings import (
    IndexLists,
    Ranking,
    count_rows,
    from_ranks,
    group_by_rank,
    log_prob_by_chance,
    shift,
    tiers_of,
)

__all__ = [
    "SLACK",
    "THRESHOLD",
    "AnswerBlocks",
    "AnswerKeywords",
    "ConfidenceParameters",
    "DifferenceOperator",
    "IndexLists",
    "LikelihoodParameters",
    "MergedRows",
    "PreferenceData",
    "Ranking",
    "blocks_of",
    "checked_list",
    "count_rows",
    "from_ranks",
    "group_by_rank",
    "log_prob_by_chance",
    "merge_repeats",
    "pooled_sample",
    "shift",
    "spread_over_points",
    "stack_rows",
    "tiers_of",
    "variance_floor",
]
