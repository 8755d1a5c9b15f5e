"""What every layout of a table offers."""

from __future__ import annotations

import re
from abc import ABC, abstractmethod
from collections.abc import Iterable, Sequence
from typing import NamedTuple

from botorch_skewpref.inference import Ranking
from botorch_skewpref.study._tables._layouts._cells import NO, YES, Cell, Row
from botorch_skewpref.study._tables._layouts._header import Header


class RawAnswer(NamedTuple):
    """An answer whose options are still cells.

    Attributes:
        options: The cells of each option, by heading.
        ranking: Of the options not rejected; `None` if the query has no answer yet.
        rejected: The indices of the others.
        person: Who answered, if that is known.
        repeats: How many times this answer was given.
    """

    options: list[dict[str, Cell]]
    ranking: Ranking | None
    rejected: tuple[int, ...]
    person: str | None
    repeats: int


class Layout(ABC):
    """One way in which rows hold answers.

    Attributes:
        header: The headings.
        roles: The column of each role. Reading may show that a heading had no role after all.
        description: The layout in a few words.
    """

    header: Header
    roles: dict[str, int]
    description: str

    @classmethod
    @abstractmethod
    def recognise(cls, header: Header) -> Layout | None:
        """Return this layout, if the headings are its."""

    @abstractmethod
    def read(self, rows: list[Row]) -> list[RawAnswer]:
        """Turn the rows below the header into answers."""

    def _repeats(self, row: Row) -> int:
        if "count" not in self.roles:
            return 1
        cell = self.header.cell(row, self.roles["count"])
        if not is_count(cell):
            raise cell.error(f"{cell.value!r} is not a count of answers")
        return int(cell.word)


def roles_in(header: Header, roles: Iterable[str]) -> dict[str, int]:
    """The columns of those of the `roles` that are there."""
    return {role: j for role in roles if (j := header.find(role)) is not None}


def is_count(cell: Cell) -> bool:
    """Whether a cell could say how many times an answer was given."""
    return re.fullmatch(r"[0-9]{1,9}", cell.word) is not None


def flagged(cells: Sequence[Cell]) -> tuple[int, ...]:
    """The positions of the cells that say yes."""
    for cell in cells:
        if cell.word not in _FLAGS:
            raise cell.error(f"{cell.value!r} is not 1, 0, yes or no")
    return tuple(i for i, cell in enumerate(cells) if cell.word in YES)


def is_flag(cell: Cell) -> bool:
    """Whether a cell says yes, no or nothing."""
    return cell.word in _FLAGS


_FLAGS = YES | NO | {""}
