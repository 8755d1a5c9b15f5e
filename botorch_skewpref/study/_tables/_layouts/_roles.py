"""The roles: columns that have a meaning, and do not describe the options.

A role with an `accepts` function holds one value for each answer, and every layout finds it. If it
is also a field of `Answer`, `_tables/_fields.py` parses its cells and the export writes it. A role
that says which option won is read by the layouts that can have it.
"""

from __future__ import annotations

import re
from collections.abc import Callable
from typing import NamedTuple

from botorch_skewpref.study._tables._layouts._cells import FLAGS, Cell
from botorch_skewpref.study._tables._layouts._numbers import is_number, is_whole


class Role(NamedTuple):
    """How a role's column is found.

    Attributes:
        headings: Those that have the role by default, as `column_key`s in order of priority.
        synonyms: Further headings, except in an exported table, where they are parameters.
        accepts: Whether a cell is of the right type, if the role has one value for each answer.
        clue: Matches a word of a heading that may have the role. Only hints rely on it.
        veto: Matches a word that rules the role out for hints, whatever the other words are.
    """

    headings: tuple[str, ...] = ()
    synonyms: tuple[str, ...] = ()
    accepts: Callable[[Cell], bool] | None = None
    clue: str = ""
    veto: str = ""


_QUERY_HEADINGS = ("query", "trial", "question", "query_id", "trial_id", "question_id", "task")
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
_DEGREES = ("", "_preferred", "_liked", "_important")

_QUERY_CLUE = (
    r"(query|trial|question|task|set|obs|observation|case|situation|scenario|round|pair|duel"
    r"|comparison|screen|group|q|ch|choice)(id|no|num|number)?"
)
_PICK_CLUE = (
    r"win(ner|s)?|won|cho(ice|se|sen|ose)|pick(ed)?|select(ed|ion)?|prefer(red|ence)?|pref|took"
    r"|fav(ou?rite)?|best|better|resp(onse)?|answer|outcome|result|decision|vote|verdict|label"
    r"|bought|clicked|keys?|button"
)
_PERSON_CLUE = (
    rf"({'|'.join(_PERSON_HEADINGS)}|annotator|worker|voter|assessor|subj|resp|case|p)(id)?|id"
)
_TIME_CLUE = r"rt|time|latency|duration|seconds|ms"
_NOT_A_PICK = rf"worst|worse|least|not|los(er|t)|reject(ed)?|date|type|{_TIME_CLUE}"

ROLES = {
    "query": Role(_QUERY_HEADINGS, clue=_QUERY_CLUE, veto=rf"type|date|{_TIME_CLUE}"),
    "chosen": Role(_CHOSEN_HEADINGS, ("best_worst", "bw"), clue=_PICK_CLUE, veto=_NOT_A_PICK),
    "rank": Role(("rank", "ranking"), clue=r"rank(ing|ed)?|place"),
    "winner": Role(("winner", *_CHOSEN_HEADINGS, "preference"), clue=_PICK_CLUE, veto=_NOT_A_PICK),
    "loser": Role((), ("loser",)),
    "best": Role((), ("best", *(f"most{degree}" for degree in _DEGREES))),
    "worst": Role((), ("worst", *(f"least{degree}" for degree in _DEGREES))),
    "person": Role(_PERSON_HEADINGS, accepts=lambda cell: True, clue=_PERSON_CLUE),
    "count": Role(
        ("count",), ("freq", "frequency", "counts"), is_whole, r"freq(uency)?|weights?|times"
    ),
    "tie": Role((), ("tie", "tied", "is_tie", "draw"), lambda cell: cell.token in FLAGS),
    "confidence": Role(("confidence",), accepts=is_number, clue=r"conf(idence)?|certainty|sure"),
    "seconds": Role(
        ("seconds", "rt", "response_time", "time_taken"), accepts=is_number, clue=_TIME_CLUE
    ),
    # Signed, and so also says which option won.
    "score": Role(accepts=is_number, clue=r"score|margin|diff(erence)?"),
    "rejected": Role(("rejected",)),
    # Like `winner`, for a column whose values could be read in two ways.
    "winner-side": Role(),
    "winner-item": Role(),
    "first-won": Role(),
    "second-won": Role(),
    # A column of a wide table that describes all the options of its row.
    "context": Role(),
}
# The roles that hold one value for each answer, with their tests of a cell.
ANSWER_ROLES = {name: role.accepts for name, role in ROLES.items() if role.accepts is not None}
# The roles that a hint may offer for an unused column, each with its description.
ROLE_MEANINGS = {
    "person": "who answered",
    "count": "how many times the answer was given",
    "confidence": "how sure the answer was",
    "seconds": "how long the answer took",
}


def suggests(heading: str, role: str) -> bool:
    """Whether a heading's words are a reason to think that its column has a role."""
    words = [word.casefold() for word in re.findall(r"[A-Z]+(?![a-z])|[A-Z]?[a-z]+", heading)]

    def has_word(pattern: str) -> bool:
        return any(re.fullmatch(pattern, word) for word in words)

    return has_word(ROLES[role].clue) and not has_word(ROLES[role].veto)
