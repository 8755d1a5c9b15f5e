"""The base class of table layouts."""

from __future__ import annotations

from abc import ABC, abstractmethod
from typing import Any, NamedTuple

from botorch_skewpref._utils import check_inputs
from botorch_skewpref.inference import Ranking
from botorch_skewpref.study._tables._layouts._cells import Cell, Row, TableError
from botorch_skewpref.study._tables._layouts._header import Header
from botorch_skewpref.study._tables._layouts._roles import ANSWER_ROLES


class RawAnswer(NamedTuple):
    """An answer whose options are still cells. Every layout produces these.

    Attributes:
        options: The cells of each option, by the parameter's name.
        ranking: Of the options not rejected; `None` if the query has no answer yet.
        rejected: The indices of the others.
        repeats: How many times this answer was given.
        fields: Further fields of `Answer` by name, such as `person`.
    """

    options: list[dict[str, Cell]]
    ranking: Ranking | None
    rejected: tuple[int, ...]
    repeats: int
    fields: dict[str, Any]


class Layout(ABC):
    """One way in which rows hold answers.

    A subclass finds the options and their ranking, and passes them to `make_answer`.

    Attributes:
        header: The headings.
        roles: The column of each role. `read` drops a role that its cells do not fit.
        description: The layout in a few words, for the user.
    """

    description: str

    def __init__(self, header: Header, roles: dict[str, int]) -> None:
        self.header = header
        self.roles = roles

    @classmethod
    @abstractmethod
    def from_header(cls, header: Header) -> Layout | None:
        """Return this layout if the headings fit it. Its roles should include `ANSWER_ROLES`."""

    def fits(self, rows: list[Row]) -> bool:
        """Whether the rows fit too. This is asked only if the headings also fit a later layout."""
        return True

    @abstractmethod
    def read(self, rows: list[Row]) -> list[RawAnswer]:
        """Turn the rows below the header into answers."""

    def make_answer(
        self,
        row: Row,
        options: list[dict[str, Cell]],
        ranking: Ranking | None,
        rejected: tuple[int, ...] = (),
    ) -> RawAnswer:
        """Complete an answer with the values of `ANSWER_ROLES` in one of its rows."""
        fields = {}
        for role, parse in ANSWER_ROLES.items():
            column = self.roles.get(role)
            # Ignoring the people pools their answers.
            if column is not None and not (role == "person" and self.header.is_ignored(column)):
                fields[role] = parse(self.header.cell(row, column))
        repeats = fields.pop("count", 1)
        return RawAnswer(options, ranking, rejected, repeats, fields)

    def check_input_count(self, count: int) -> None:
        """Refuse a table in which no column describes the options, or too many do."""
        if count == 0:
            raise TableError(f"Line {self.header.row.line}: no column describes the options.")
        check_inputs(count)
