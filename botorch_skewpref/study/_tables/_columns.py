"""Turns a column's cells into values, and infers its parameter."""

from __future__ import annotations

import json
import re
from collections import Counter
from typing import Any

from botorch.exceptions import InputDataError

from botorch_skewpref._utils import MAX_INPUTS, check_limit
from botorch_skewpref.study._search_space import (
    Categorical,
    Integer,
    Parameter,
    Real,
    Vector,
    infer,
)
from botorch_skewpref.study._tables._layouts import CONSTANTS, Cell, Kind, escape, normalise, tidy
from botorch_skewpref.study._tables._numbers import parse_number

MISSING = {"", "na", "n/a", "#n/a", "nan", "null", "-", "?"}
# A column's parameter, and the value of each distinct cell by its `Cell.value`.
_Parsed = tuple[Parameter, dict[str | float, Any]]


class Column:
    """One parameter's or label's cells, for every option. Each distinct cell is parsed once.

    Attributes:
        name: The heading, or the user's spelling of it in `space`.
        cells: One for each option.
        kind: The `Kind` that an export declares, or else `Kind.INPUT`.
        counts: How often each `Cell.value` occurs.
        distinct: The first cell with each value, by line.
        parameter: The parameter, if the user gave it.
        bounds: The range, if the user gave it.
        is_categorical: Whether the user asked for categories.
    """

    def __init__(self, name: str, cells: list[Cell], kind: str) -> None:
        self.name = name
        self.cells = cells
        self.kind = kind
        self.counts = Counter(cell.value for cell in cells)
        first_cells = {cell.value: cell for cell in reversed(cells)}
        self.distinct = sorted(first_cells.values(), key=lambda cell: cell.line)
        self.parameter: Parameter | None = None
        self.bounds: tuple[float, float] | None = None
        self.is_categorical = False
        self._numbers = {value: parse_number(value) for value in self.counts}

    @property
    def is_inferred(self) -> bool:
        """Whether the user gave neither its parameter nor its range."""
        return self.parameter is None and self.bounds is None

    @property
    def is_label(self) -> bool:
        """Whether it is declared a label, and the user has not made it an input."""
        return self.kind == Kind.LABEL and self.is_inferred and not self.is_categorical

    @property
    def decimal_marks(self) -> set[str]:
        """The decimal marks of those cells that are a number under only one."""
        unambiguous = (n.by_mark for n in self._numbers.values() if len(n.by_mark) == 1)
        return set().union(*unambiguous)

    def parse(self, file_marks: set[str], given_mark: str | None) -> tuple[Parameter, list[Any]]:
        """Return the parameter, and each cell's value.

        Args:
            file_marks: The decimal marks that the whole file suggests.
            given_mark: The user's decimal mark, if any.
        """
        if isinstance(self.parameter, Vector):
            parameter, values = self._parse_vectors(self.parameter)
        elif self.parameter is None and self.kind == Kind.VECTOR:
            parameter, values = self._parse_vectors(self._infer_vector())
        elif self._holds_categories():
            parameter, values = self._parse_categories()
        else:
            parameter, values = self._parse_numbers(file_marks, given_mark)
        return parameter, [values[cell.value] for cell in self.cells]

    def _infer_vector(self) -> Vector:
        first = _parse_json(self.distinct[0])
        if not isinstance(first, list) or not first:
            raise self.distinct[0].error(f"{first!r} is not a list of numbers")
        return Vector(len(first))

    def _parse_vectors(self, parameter: Vector) -> _Parsed:
        return parameter, {c.value: _cast(parameter, c, _parse_json(c)) for c in self.distinct}

    def _holds_categories(self) -> bool:
        if self.is_categorical or isinstance(self.parameter, Categorical):
            return True
        return self.is_inferred and (self.kind == Kind.CATEGORY or not self._looks_numeric())

    def _parse_categories(self) -> _Parsed:
        for cell in self.distinct:
            if cell.value == "":
                raise cell.error(
                    f"the value is missing. If the column is no input, give `--ignore {self.name}`"
                )
        if self.is_inferred and self.kind == Kind.CATEGORY:
            values = {cell.value: exact_value(cell) for cell in self.distinct}
            categories = dict.fromkeys(values.values())
            parameter = Categorical(sorted(categories, key=lambda value: category_key(str(value))))
        else:
            given = self.parameter
            parameter = given if isinstance(given, Categorical) else self._infer_categories()
            values = self._match_categories(parameter)
        what = f"categories in column {self.name!r}"
        why = f"each is an input. If they are names or remarks, give `--ignore {self.name}`"
        check_limit(len(parameter.values), MAX_INPUTS, what, why)
        return parameter, values

    def _infer_categories(self) -> Categorical:
        """One category for each `category_key`, in its commonest spelling."""
        spellings: dict[str, str] = {}
        for cell in sorted(self.distinct, key=lambda cell: -self.counts[cell.value]):
            spellings.setdefault(category_key(cell.text), cell.text)
        return Categorical([spellings[key] for key in sorted(spellings)])

    def _match_categories(self, parameter: Categorical) -> dict[str | float, Any]:
        """Match each cell as exported, or else by its text, or else by its `category_key`."""
        by_cell: dict[str | float, Any] = {escape(value): value for value in parameter.values}
        by_key: dict[str, list[Any]] = {}
        for value in parameter.values:
            by_key.setdefault(category_key(str(value)), []).append(value)
        for cell in self.distinct:
            if cell.value in by_cell:
                continue
            similar = by_key.get(category_key(cell.text), [])
            matches = [value for value in similar if str(value) == cell.text] or similar
            if not matches:
                raise cell.error(f"{cell.text!r} is not one of {list(parameter.values)}")
            if len(matches) > 1:
                raise cell.error(f"{cell.text!r} could be any of {matches}")
            by_cell[cell.value] = matches[0]
        return by_cell

    def _count_units(self) -> Counter[str]:
        """How many cells are numbers with each unit."""
        units = Counter[str]()
        for value, number in self._numbers.items():
            if number.by_mark:
                units[number.unit] += self.counts[value]
        return units

    def _looks_numeric(self) -> bool:
        """Whether half the cells are numbers with one unit, unlike "2 doors" and "7 seats"."""
        present = sum(n for value, n in self.counts.items() if normalise(value) not in MISSING)
        return 2 * max(self._count_units().values(), default=0) >= present

    def _parse_numbers(self, file_marks: set[str], given_mark: str | None) -> _Parsed:
        marks = {given_mark} if given_mark else self.decimal_marks or file_marks
        units = self._count_units()
        majority_unit = next((u for u, count in units.items() if 2 * count > len(self.cells)), "")
        numbers = {
            cell.value: self._parse_number(cell, majority_unit, marks, given_mark)
            for cell in self.distinct
        }
        parameter = self.parameter or _infer_numeric(list(numbers.values()), self.bounds)
        return parameter, {c.value: _cast(parameter, c, numbers[c.value]) for c in self.distinct}

    def _parse_number(
        self, cell: Cell, unit: str, marks: set[str], given_mark: str | None
    ) -> float:
        number = self._numbers[cell.value]
        by_mark = {mark: x for mark, x in number.by_mark.items() if given_mark in (None, mark)}
        if not by_mark and cell.token in MISSING:
            raise cell.error("the value is missing")
        if not by_mark or number.unit != unit or not abs(min(by_mark.values())) < 1e150:
            raise cell.error(
                f"{cell.value!r} is not a number like the others. Correct it, or name the "
                "column as categorical"
            )
        possible = set(by_mark.values())
        if len(possible) == 1:
            return possible.pop()
        if len(marks) != 1:
            raise cell.error(
                f"{cell.value!r} may be {by_mark['.']:g} or {by_mark[',']:g}. Give the decimal mark"
            )
        (mark,) = marks
        return by_mark[mark]


def decimal_marks(columns: list[Column], delimiter: str | None) -> set[str]:
    """The decimal marks that a file uses. If its cells are all like 1.234, the delimiter says."""
    columns = [column for column in columns if column.kind == Kind.INPUT]
    if marks := set().union(*(column.decimal_marks for column in columns)):
        return marks
    values = (value for column in columns for value in column.counts)
    has_commas = any(re.search(r"\d,\d", str(value)) for value in values)
    if delimiter == ";":
        return {","} if has_commas else set()
    return set() if has_commas else {"."}


def category_key(text: str) -> str:
    """A category without letter case, spacing or a last full stop."""
    return normalise(tidy(text)).removesuffix(".")


def exact_value(cell: Cell) -> Any:
    """The inverse of `escape`, for a category or a label. An empty cell is `None`."""
    if isinstance(cell.value, float):
        return int(cell.value) if cell.value.is_integer() else cell.value
    if cell.value == "" or cell.value in CONSTANTS:
        return CONSTANTS.get(cell.value)
    if re.fullmatch(r"-?(0|[1-9][0-9]{0,999})", cell.value):
        return int(cell.value)
    # A spreadsheet may have saved the number again with a decimal comma.
    if re.fullmatch(r"-?(0|[1-9][0-9]*)([.,][0-9]+)?([eE][+-][0-9]+)?", cell.value):
        return float(cell.value.replace(",", "."))
    return cell.text


def _infer_numeric(numbers: list[float], bounds: tuple[float, float] | None) -> Parameter:
    are_whole = all(x.is_integer() and abs(x) < 2**52 for x in numbers)
    if bounds is None:
        return infer([int(x) for x in numbers] if are_whole else numbers)
    low, high = bounds
    if are_whole and isinstance(low, int) and isinstance(high, int):
        return Integer(low, high)
    return Real(low, high)


def _parse_json(cell: Cell) -> Any:
    try:
        return json.loads(cell.text)
    except ValueError:
        return cell.text


def _cast(parameter: Parameter, cell: Cell, value: Any) -> Any:
    try:
        return parameter._cast(value, "the value")
    except InputDataError as error:
        raise cell.error(str(error).rstrip(".")) from error
