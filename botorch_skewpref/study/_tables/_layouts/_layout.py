"""The base class of table layouts."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections import Counter
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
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
from botorch_skewpref.study._tables._layouts._numbers import parse_count, parse_number
from botorch_skewpref.study._tables._layouts._roles import ANSWER_ROLES, ROLE_MEANINGS, suggests

# The parameter's name if the headings give it none.
ITEM = "item"
# A table can be read without these, whatever its layout.
_OPTIONAL_ROLES = ("count", "tie", "confidence", "seconds")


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
        warnings: Collected by `read` and not emitted, as a layout may only be being tried.
        has_codes: Whether the user's `values` apply.
        doubtful_counts: The default headings of `count` that are too ambiguous in this layout.
    """

    description: str
    has_codes = False
    doubtful_counts: tuple[str, ...] = ()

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

    def is_certain(self, role: str) -> bool:
        """Whether the user or an export named a role's column, and not just its heading."""
        return self.is_given(role) or role in self.header.declared.values()

    def drop_roles_of_other_types(self, rows: list[Row]) -> None:
        """A default heading gives no role unless the cells fit it. Under `count`, most must."""
        for role, accepts in ANSWER_ROLES.items():
            if role not in self.roles:
                continue
            key = self.header.keys[self.roles[role]]
            filled = [cell for cell in self.cells(rows, role) if not cell.is_missing]
            fault = _find_fault(role, filled)
            if self.is_certain(role):
                if fault and role not in ("count", "tie"):  # Those are checked where they are used.
                    raise fault
            elif key in self.doubtful_counts or 2 * sum(map(accepts, filled)) < len(filled):
                del self.roles[role]
            elif fault and key != "count":
                self.drop_role(role, fault)

    def drop_role(self, role: str, fault: TableError) -> None:
        """Take a default heading's role away, and say which cell is the reason."""
        name = self.header.names[self.roles.pop(role)]
        self.warnings.append(f"Column {name!r} is not given the role `{role}`. {fault}")

    @property
    def has_doubtful_ties(self) -> bool:
        """Whether the column of ties has only a heading that may mean something else."""
        if "tie" not in self.roles or self.is_certain("tie"):
            return False
        return self.header.keys[self.roles["tie"]] in ("tie", "draw")

    def drop_ties(self, row: Row) -> None:
        """Drop the `tie` role, because this row is flagged as a tie and yet has a winner."""
        (cell,) = self.cells([row], "tie")
        advice = hint("column", f"tie={cell.column}")
        self.drop_role("tie", cell.error(f"this query has a winner. If it is a tie, give {advice}"))

    @contextmanager
    def offering_to_ignore(self) -> Iterator[None]:
        """Add advice to ignore the column to an error about a cell of an optional role."""
        try:
            yield
        except TableError as error:
            has_pick = not self.roles.keys().isdisjoint(("winner", "chosen", "rank"))
            roles = (*_OPTIONAL_ROLES, "worst") if has_pick else _OPTIONAL_ROLES
            for role in filter(self.is_given, self.roles.keys() & roles):
                name = self.header.names[self.roles[role]]
                if error._cell is not None and error._cell.column == name:
                    advice = f"To do without it, give {hint('ignore', name)} in place of the role."
                    error.args = (f"{error} {advice}",)
            raise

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
            if _find_fault(role, [cell for cell in cells if not cell.is_missing]) is None:
                advice = f"If it says {meaning}, give {hint('column', f'{role}={name}')}."
                break
        self.warnings.append(f"Column {name!r} {why}, and is not used. {advice}")

    def check_input_count(self, count: int) -> None:
        """Refuse a table in which no column describes the options, or too many do."""
        if count == 0:
            raise TableError(f"Line {self.header.row.line}: no column describes the options.")
        check_inputs(count)


def _find_fault(role: str, cells: list[Cell]) -> TableError | None:
    """The error for the first of these filled cells that one of `ANSWER_ROLES` cannot have."""
    if role not in ("confidence", "seconds", "score"):
        misfit = next((cell for cell in cells if not ANSWER_ROLES[role](cell)), None)
        return misfit.error(f"{misfit.text!r} does not fit it") if misfit else None
    numbers = [parse_number(cell.value) for cell in cells]
    units = Counter(number.unit for number in numbers if number.by_mark).most_common(1)
    for cell, (by_mark, unit) in zip(cells, numbers, strict=True):
        if not by_mark or not abs(min(by_mark.values())) < 1e150:
            return cell.error(f"{cell.value!r} is not a finite number. Leave a missing one empty")
        if role == "seconds" and min(by_mark.values()) < 0:
            return cell.error(f"{cell.text} is a negative time. Leave a missing one empty")
        if unit != units[0][0]:
            return cell.error(f"{cell.text!r} is not in the unit of the others")
    return None
