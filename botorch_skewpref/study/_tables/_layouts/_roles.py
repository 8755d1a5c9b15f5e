"""The roles: columns that have a meaning, and do not describe the options.

A role with a `parse` function holds one value for each answer. Its entry in `ROLES` is all that
it needs here: every layout reads it into the field of `Answer` of the same name, and the export
writes it. A role that says which option won is read by a layout, in `_long.py` or `_winners.py`.
"""

from __future__ import annotations

import re
from collections.abc import Callable
from typing import Any, NamedTuple

from botorch_skewpref.study._tables._layouts._cells import Cell


class Role(NamedTuple):
    """How a role's column is found and read.

    Attributes:
        headings: Those that have the role by default, as `column_key`s in order of priority.
        parse: From a cell to the answer's value. It raises `cell.error` for a bad one.
    """

    headings: tuple[str, ...] = ()
    parse: Callable[[Cell], Any] | None = None


def _parse_person(cell: Cell) -> str | None:
    return cell.text or None


def _parse_count(cell: Cell) -> int:
    if not re.fullmatch(r"[0-9]{1,9}", cell.token):
        raise cell.error(f"{cell.value!r} is not a count of answers")
    return int(cell.token)


_CHOSEN_HEADINGS = ("chosen", "choice", "selected", "picked", "preferred")
_PERSON_HEADINGS = (
    "person",
    "respondent",
    "observer",
    "rater",
    "participant",
    "subject",
    "who",
    "judge",
    "panelist",
    "taster",
    "user",
)

ROLES = {
    "query": Role(("query", "trial", "question", "query_id", "trial_id", "question_id", "task")),
    "chosen": Role(_CHOSEN_HEADINGS),
    "rank": Role(("rank", "ranking")),
    "winner": Role(("winner", *_CHOSEN_HEADINGS, "preference")),
    "person": Role(_PERSON_HEADINGS, _parse_person),
    # Not a field of `Answer`: the answer is repeated this many times.
    "count": Role(("count",), _parse_count),
    "rejected": Role(("rejected",)),
    # Like `winner`, for a column whose values could be read in two ways.
    "winner-side": Role(),
    "winner-item": Role(),
    "first-won": Role(),
    "second-won": Role(),
    # A column of a wide table that describes all the options of its row.
    "context": Role(),
}
# The parser of each role that holds one value for each answer.
ANSWER_ROLES = {name: role.parse for name, role in ROLES.items() if role.parse is not None}
