"""The result of reading a table."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

from botorch_skewpref.study._search_space import Answer, Constraint, Option, Parameter, Vector
from botorch_skewpref.study._tables._patterns import Pattern


@dataclass(frozen=True)
class Table:
    """A table's answers, and the search space inferred from them.

    Attributes:
        parameters: By name.
        answers: One for each time that it was given.
        layout: The layout's description, for the user.
        roles: The heading of each role.
        inferred: The parameters whose kind and range come from the values seen.
        labels: The keys of the options that are not inputs.
        context: The parameters that the options of a query share.
        patterns: The inferred constraints on proposed options.
        exclusions: The combinations of values that they must avoid.
        candidates: The only options that seem to exist, if there is such a set.
        notes: Lines for the user on what else was decided, such as which spellings are one.
    """

    parameters: dict[str, Parameter]
    answers: list[Answer]
    layout: str
    roles: dict[str, str]
    inferred: list[str]
    labels: Sequence[str] = ()
    context: Sequence[str] = ()
    patterns: Sequence[Pattern] = ()
    exclusions: Sequence[Option] = ()
    candidates: list[Option] | None = None
    notes: Sequence[str] = ()

    @property
    def is_catalogue(self) -> bool:
        """Whether the options have labels or vectors, which only candidates can have."""
        return bool(self.labels) or any(isinstance(p, Vector) for p in self.parameters.values())

    @property
    def constraints(self) -> list[Constraint]:
        """The patterns' constraints."""
        return [pattern.constraint for pattern in self.patterns]
