"""Turns a column's cells into values, and infers its parameter."""

from __future__ import annotations

import json
import re
from collections import Counter
from typing import Any

from botorch.exceptions import InputDataError

from botorch_skewpref.study._search_space import (
    Categorical,
    Integer,
    Parameter,
    Real,
    Vector,
    infer,
)
from botorch_skewpref.study._tables._layouts import (
    CONSTANTS,
    MISSING,
    Cell,
    Kind,
    RawAnswer,
    escape,
    hint,
    normalise,
    parse_number,
)
from botorch_skewpref.study._tables._spellings import (
    category_key,
    describe_merges,
    keys_to_keep_apart,
    merge_spellings,
)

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
        may_number_items: Whether whole numbers are names, unless the user gave a range.
        notes: Lines for the summary of how the table was read, once it is parsed.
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
        self.may_number_items = False
        self.notes: list[str] = []
        self._kept_apart: set[str] = set()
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
    def hint_to_ignore(self) -> str:
        """The flags that leave it out. In a wide table it has a heading for each side."""
        return hint("ignore", *dict.fromkeys(cell.column for cell in self.cells))

    @property
    def decimal_marks(self) -> set[str]:
        """The decimal marks implied by cells that parse as a number under only one mark."""
        unambiguous = (n.by_mark for n in self._numbers.values() if len(n.by_mark) == 1)
        return set().union(*unambiguous)

    def find_spellings(self, answers: list[RawAnswer]) -> None:
        """Find the similar spellings that the answers show to be different categories."""
        if self.parameter is None and self.kind == Kind.INPUT and self._holds_categories():
            self._kept_apart = keys_to_keep_apart(answers, self.name)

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
        elif self._holds_item_numbers():
            parameter, values = self._parse_item_numbers()
        else:
            numbers = self.parse_numbers(file_marks, given_mark)
            parameter = self.parameter or _infer_numeric(list(numbers.values()), self.bounds)
            values = {c.value: _cast(parameter, c, numbers[c.value]) for c in self.distinct}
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
                    f"the value is missing. If the column is no input, give {self.hint_to_ignore}"
                )
        if self.is_inferred and self.kind == Kind.CATEGORY:
            values = {cell.value: exact_value(cell) for cell in self.distinct}
            categories = dict.fromkeys(values.values())
            parameter = Categorical(sorted(categories, key=lambda value: category_key(str(value))))
        else:
            given = self.parameter
            parameter = given if isinstance(given, Categorical) else self._infer_categories()
            values = self._match_categories(parameter)
            self._note_changes(values)
        return parameter, values

    def _infer_categories(self) -> Categorical:
        """One category for each `category_key`, in its commonest spelling."""
        texts = (cell.text for cell in dict.fromkeys(self.cells))
        merged = merge_spellings(texts, self._kept_apart)
        categories = sorted(set(merged.values()), key=lambda text: (category_key(text), text))
        return Categorical(categories)

    def _note_changes(self, values: dict[str | float, Any]) -> None:
        read_as = {cell.text: str(values[cell.value]) for cell in self.distinct}
        self.notes += describe_merges(self.name, read_as)
        escaped = (c for c in self.distinct if c.value == f"'{c.text}")
        if self.parameter is None and (cell := next(escaped, None)):
            self.notes.append(
                f"As in any export, a leading apostrophe only marks text: {cell.value!r} in "
                f"{self.name!r} is {cell.text!r}."
            )

    def _holds_item_numbers(self) -> bool:
        are_whole = (re.fullmatch(r"[0-9]{1,30}(\.0)?", cell.text) for cell in self.distinct)
        return self.may_number_items and self.is_inferred and all(are_whole)

    def _parse_item_numbers(self) -> _Parsed:
        """The names stay numbers, unless one has a leading zero."""
        digits = {cell.value: cell.text.removesuffix(".0") for cell in self.distinct}
        are_plain = all(text == str(int(text)) for text in digits.values())
        names = {value: int(text) if are_plain else text for value, text in digits.items()}
        self.notes.append(
            f"The numbers in {self.name!r} are names. If they are amounts, give "
            f"{hint('bound', f'{self.name}=LOW:HIGH')}."
        )
        categories = sorted(set(names.values()), key=lambda name: (int(name), name))
        return Categorical(categories), names

    def _match_categories(self, parameter: Categorical) -> dict[str | float, Any]:
        """Match each cell as exported, or else by its text, or else by its `category_key`."""
        by_cell: dict[str | float, Any] = {escape(value): value for value in parameter.values}
        if not self.cells[0].is_escaped:  # Then a leading apostrophe is part of the text.
            by_cell |= {v: v for v in parameter.values if isinstance(v, str) and v.startswith("'")}
        by_key: dict[str, list[Any]] = {}
        for value in parameter.values:
            by_key.setdefault(category_key(str(value)), []).append(value)
        for cell in self.distinct:
            if cell.value in by_cell:
                continue
            similar = by_key.get(category_key(cell.text), [])
            matches = [value for value in similar if str(value) == cell.text] or similar
            if not matches:
                raise cell.error(f"{cell.text!r} is not one of {parameter._listed()}")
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

    def parse_numbers(
        self, file_marks: set[str], given_mark: str | None
    ) -> dict[str | float, float]:
        """The number of each `Cell.value`. The arguments are as for `parse`."""
        marks = {given_mark} if given_mark else self.decimal_marks or file_marks
        units = self._count_units()
        majority_unit = next((u for u, count in units.items() if 2 * count > len(self.cells)), "")
        return {
            cell.value: self._parse_number(cell, majority_unit, marks, given_mark)
            for cell in self.distinct
        }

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
    """The decimal marks that a file uses. If all cells are like 1.234, the delimiter decides."""
    columns = [column for column in columns if column.kind == Kind.INPUT]
    if marks := set().union(*(column.decimal_marks for column in columns)):
        return marks
    values = (value for column in columns for value in column.counts)
    has_commas = any(re.search(r"\d,\d", str(value)) for value in values)
    if delimiter == ";":
        return {","} if has_commas else set()
    return set() if has_commas else {"."}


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
