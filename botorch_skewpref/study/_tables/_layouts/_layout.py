"""The base class of table layouts."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Iterable
from typing import NamedTuple

from botorch_skewpref._utils import check_inputs
from botorch_skewpref.inference import Ranking
from botorch_skewpref.study._tables._layouts._cells import (
    Cell,
    Row,
    TableError,
    flagged_indices,
    hint,
)
from botorch_skewpref.study._tables._layouts._header import Header
from botorch_skewpref.study._tables._layouts._numbers import parse_count
from botorch_skewpref.study._tables._layouts._roles import ANSWER_ROLES, ROLE_MEANINGS, suggests

# The parameter's name if the headings give it none.
ITEM = "item"


class RawAnswer(NamedTuple):
    """An answer whose options are still cells. Every layout produces these.

    Attributes:
        options: The cells of each option, by the parameter's name.
        ranking: Of the options not rejected; `None` if the query has no answer yet.
        rejected: The indices of the others.
        repeats: How many times this answer was given.
        fields: Its cell for each of `ANSWER_ROLES` that the table has.
    """

    options: list[dict[str, Cell]]
    ranking: Ranking | None
    rejected: tuple[int, ...]
    repeats: int
    fields: dict[str, Cell]


class Layout(ABC):
    """One way in which rows hold answers.

    A subclass finds the options and their ranking, and passes them to `make_answer`.

    Attributes:
        header: The headings.
        roles: The column of each role. `read` drops a role that its cells do not fit.
        description: The layout in a few words, for the user.
        warnings: Those of `read`. They are only collected, as a reading may be just a trial.
        has_codes: Whether the user's `values` apply.
    """

    description: str
    has_codes = False

    def __init__(self, header: Header, roles: dict[str, int]) -> None:
        self.header = header
        self.roles = roles
        self.warnings: list[str] = []

    @classmethod
    @abstractmethod
    def from_header(cls, header: Header) -> Layout | None:
        """Return this layout if the headings fit it. Its roles should include `ANSWER_ROLES`."""

    def fits(self, rows: list[Row]) -> bool:
        """Whether the rows fit too. This is asked only if the headings leave a doubt."""
        return True

    def data_rows(self, rows: list[Row]) -> list[Row]:
        """Of the rows below the header, those with answers, aligned with the headings."""
        return self.header.data_rows(rows)

    @abstractmethod
    def read(self, rows: list[Row]) -> list[RawAnswer]:
        """Turn the `data_rows` into answers."""

    def cells(self, rows: Iterable[Row], role: str) -> list[Cell]:
        """The cell of a role in each row."""
        return [self.header.cell(row, self.roles[role]) for row in rows]

    def is_given(self, role: str) -> bool:
        """Whether the user named a role's column."""
        return role in self.header.options.given_roles

    def drop_roles_of_other_types(self, rows: list[Row]) -> None:
        """A default heading gives no role if most cells are of another type. A few are faults."""
        for role, accepts in ANSWER_ROLES.items():
            if role in self.roles and not self.is_given(role):
                filled = [cell for cell in self.cells(rows, role) if not cell.is_missing]
                if 2 * sum(map(accepts, filled)) < len(filled):
                    del self.roles[role]

    def is_flagged_as_tie(self, rows: list[Row]) -> bool:
        """Whether a column of ties says yes in the rows of one answer."""
        return "tie" in self.roles and bool(flagged_indices(self.cells(rows, "tie")))

    def make_answer(
        self,
        rows: list[Row],
        options: list[dict[str, Cell]],
        ranking: Ranking | None,
        rejected: tuple[int, ...] = (),
        repeats: int = 1,
    ) -> RawAnswer:
        """Complete an answer with the cells of `ANSWER_ROLES` in its rows."""
        fields = {}
        for role, column in self.roles.items():
            # Ignoring the people pools their answers.
            if role in ANSWER_ROLES and not (role == "person" and self.header.is_ignored(column)):
                cells = self.cells(rows, role)
                fields[role] = next((cell for cell in cells if not cell.is_missing), cells[0])
        if "count" in fields and ranking is not None:
            repeats *= parse_count(fields["count"])
        return RawAnswer(options, ranking, rejected, repeats, fields)

    def warn_of_unused(self, column: int, rows: list[Row], why: str) -> None:
        """Say that a column is left out, and offer a role if its heading and its cells fit one."""
        name = self.header.names[column]
        advice = "To use it, give it a role, such as person or context, with `--column ROLE=NAME`."
        for role, meaning in ROLE_MEANINGS.items():
            if role in self.roles or not suggests(name, role):
                continue
            cells = (self.header.cell(row, column) for row in rows)
            if all(cell.is_missing or ANSWER_ROLES[role](cell) for cell in cells):
                advice = f"If it says {meaning}, give {hint('column', f'{role}={name}')}."
                break
        self.warnings.append(f"Column {name!r} {why}, and is not used. {advice}")

    def check_input_count(self, count: int) -> None:
        """Refuse a table in which no column describes the options, or too many do."""
        if count == 0:
            raise TableError(f"Line {self.header.row.line}: no column describes the options.")
        check_inputs(count)
