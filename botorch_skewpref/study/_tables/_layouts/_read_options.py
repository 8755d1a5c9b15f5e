"""The user's options for reading a table."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

from botorch_skewpref.study._tables._layouts._cells import TableError
from botorch_skewpref.study._tables._layouts._roles import ROLES
from botorch_skewpref.study._tables._layouts._text import normalise, tidy


@dataclass(frozen=True)
class ReadOptions:
    """The arguments of `Study.add_table`, and the names in a study's space.

    Attributes:
        columns: The table's own names for some roles.
        ignore: Columns that do not describe the options.
        categorical: Columns to read as categories even if they hold numbers.
        encoding: The text encoding, in place of a guess.
        decimal: The decimal mark, in place of a guess.
        parameters: Columns that describe the options, even if they are called like a role.
        labels: The study's labels. Such a column is read only if an export declares it a label.
        values: What each code in the winner's column means: a side, `tie`, `none` or `skip`.
        is_space_fixed: Whether there can be no other parameters than `parameters`.
    """

    columns: Mapping[str, str] | None = None
    ignore: Sequence[str] = ()
    categorical: Sequence[str] = ()
    encoding: str | None = None
    decimal: str | None = None
    parameters: Sequence[str] = ()
    labels: Sequence[str] = ()
    values: Mapping[Any, Any] | None = None
    is_space_fixed: bool = False

    def __post_init__(self) -> None:
        if unknown := set(self.given_roles) - set(ROLES):
            raise TableError(f"`columns` can rename {', '.join(ROLES)}, not {min(unknown)!r}.")
        if self.decimal not in (None, ".", ","):
            raise TableError(f'`decimal` must be "." or ",", not {self.decimal!r}.')
        if not isinstance(self.values, Mapping | None):
            raise TableError(f"`values` must be a dict of meanings by code, not {self.values!r}.")
        for code, meaning in (self.values or {}).items():
            if self.codes[_token(code)] != str(meaning):
                raise TableError(
                    f"`values` gives {code!r} two meanings: letter case does not count."
                )
        if {"score", "confidence"} <= self.given_roles.keys():
            raise TableError("The size of `score` is the confidence, so give only one of the two.")

    @property
    def given_roles(self) -> Mapping[str, str]:
        """The heading of each role that the user gave."""
        return self.columns or {}

    @cached_property
    def codes(self) -> dict[str, str]:
        """The meanings in `values`, by the `Cell.token` of their codes."""
        return {_token(code): str(meaning) for code, meaning in (self.values or {}).items()}


def _token(code: Any) -> str:
    return normalise(tidy(str(code)))
