"""What the user says about how to read a table."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

from botorch_skewpref.study._tables._layouts._cells import TableError

# By role, the headings that mean it unasked. Of several, the first that is there counts.
HEADINGS = {
    "query": ("query", "trial", "question", "query_id", "trial_id", "question_id", "task"),
    "chosen": ("chosen", "choice", "selected", "picked", "preferred"),
    "rank": ("rank", "ranking"),
    "winner": ("winner", "chosen", "choice", "selected", "picked", "preferred", "preference"),
    "person": (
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
    ),
    "count": ("count",),
    "rejected": ("rejected",),
    # These settle how a winner is given, and keep a column that belongs to neither side.
    "winner-side": (),
    "winner-item": (),
    "first-won": (),
    "second-won": (),
    "context": (),
}


@dataclass(frozen=True)
class Reading:
    """The arguments of `Study.add_table`, and what a study's space already says.

    Attributes:
        columns: The table's own names for some roles.
        ignore: Columns that do not describe the options.
        categorical: Columns to read as categories even if they hold numbers.
        encoding: The text encoding, in place of a guess.
        decimal: The decimal mark, in place of a guess.
        parameters: Columns that describe the options, whatever they are called.
        labels: Columns to leave out if they are there.
    """

    columns: Mapping[str, str] | None = None
    ignore: Sequence[str] = ()
    categorical: Sequence[str] = ()
    encoding: str | None = None
    decimal: str | None = None
    parameters: Sequence[str] = ()
    labels: Sequence[str] = ()

    def __post_init__(self) -> None:
        if unknown := set(self.named) - set(HEADINGS):
            raise TableError(f"`columns` can rename {', '.join(HEADINGS)}, not {min(unknown)!r}.")
        if self.decimal not in (None, ".", ","):
            raise TableError(f'`decimal` must be "." or ",", not {self.decimal!r}.')

    @property
    def named(self) -> Mapping[str, str]:
        """The names given for roles."""
        return self.columns or {}
