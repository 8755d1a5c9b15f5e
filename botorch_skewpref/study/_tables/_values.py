"""From a column's cells to numbers or categories."""

from __future__ import annotations

import re
from collections import Counter
from typing import Any, NamedTuple

from botorch_skewpref.study._search_space import Categorical
from botorch_skewpref.study._tables._layouts import CONSTANTS, Cell, escape, tidy, word

MISSING = {"", "na", "n/a", "#n/a", "nan", "null", "-", "?"}
_PATTERNS = {
    mark: re.compile(
        rf"[+-]?(([0-9]+|[1-9][0-9]{{0,2}}([{group} '’][0-9]{{3}})+)([{mark}][0-9]*)?"
        rf"|[{mark}][0-9]+)([eE][+-]?[0-9]+)?"
    )
    for mark, group in (".,", ",.")
}
_UNIT = re.compile(r"([+-]?)([$€£¥]?) ?(.*?)( ?[$€£¥%]| [^\W\d]\S*)?", re.DOTALL)
# Most cells are like this, which has one reading. Three decimals might be thousands.
_PLAIN_NUMBER = re.compile(r"-?[0-9]+(\.(?![0-9]{3}$)[0-9]+)?")


class _Number(NamedTuple):
    """A cell's value under each decimal mark that makes it a number, and its unit."""

    readings: dict[str, float]
    unit: str


class Column:
    """The cells under one heading. Each distinct value is worked out once."""

    def __init__(self, name: str, cells: list[Cell], kind: str) -> None:
        self.kind = kind
        self.name, self.cells = name, cells
        self.counts = Counter(cell.value for cell in cells)
        self.firsts = list({cell.value: cell for cell in reversed(cells)}.values())
        self.firsts.sort(key=lambda cell: cell.line)
        self._numbers = {value: _as_number(value) for value in self.counts}

    @property
    def marks(self) -> set[str]:
        """The decimal marks of those cells that can be read in only one way."""
        return {mark for n in self._numbers.values() if len(n.readings) == 1 for mark in n.readings}

    @property
    def looks_numeric(self) -> bool:
        """Whether this is a column of numbers, so that any other cell in it is a mistake."""
        present = sum(count for value, count in self.counts.items() if word(value) not in MISSING)
        # Numbers of one unit count, so "2 doors" and "7 seats" are categories.
        return 2 * max(self._units().values(), default=0) >= present

    def numbers(self, file_marks: set[str], given: str | None) -> dict[Any, float]:
        """The number of each distinct value, given the file's decimal marks or the user's."""
        marks = {given} if given else self.marks or file_marks
        units = self._units().items()
        unit = next((unit for unit, count in units if unit and 2 * count > len(self.cells)), "")
        return {cell.value: self._number(cell, unit, marks, given) for cell in self.firsts}

    def categories(self, known: Categorical | None) -> tuple[dict[Any, Any], Categorical]:
        """The category of each distinct value. Case, spacing and a last full stop do not count."""
        self._refuse_empty()
        if known is None:
            commonest: dict[str, str] = {}
            for cell in sorted(self.firsts, key=lambda cell: -self.counts[cell.value]):
                commonest.setdefault(fold(cell.text), cell.text)
            known = Categorical([commonest[folded] for folded in sorted(commonest)])
        by_cell = {escape(category): category for category in known.values}
        return {
            cell.value: by_cell[cell.value] if cell.value in by_cell else _closest(cell, known)
            for cell in self.firsts
        }, known

    def exact_categories(self) -> tuple[dict[Any, Any], Categorical]:
        """The category of each distinct value of an exported column, with its type."""
        self._refuse_empty()
        values = {cell.value: exact_value(cell) for cell in self.firsts}
        distinct = dict.fromkeys(values.values())
        return values, Categorical(sorted(distinct, key=lambda value: fold(str(value))))

    def _refuse_empty(self) -> None:
        if empty := next((cell for cell in self.firsts if cell.value == ""), None):
            raise empty.error(
                f"the value is missing. If the column is no input, give `--ignore {self.name}`"
            )

    def _units(self) -> Counter[str]:
        units = Counter[str]()
        for value, number in self._numbers.items():
            if number.readings:
                units[number.unit] += self.counts[value]
        return units

    def _number(self, cell: Cell, unit: str, marks: set[str], given: str | None) -> float:
        number = self._numbers[cell.value]
        found = {mark: x for mark, x in number.readings.items() if given in (None, mark)}
        if not found and cell.word in MISSING:
            raise cell.error("the value is missing")
        if not found or number.unit != unit or not abs(min(found.values())) < 1e150:
            raise cell.error(
                f"{cell.value!r} is not a number like the others. Correct it, or name the "
                "column as categorical"
            )
        if len(set(found.values())) > 1:
            if len(marks) != 1:
                raise cell.error(
                    f"{cell.value!r} may be {found['.']:g} or {found[',']:g}. Give the decimal mark"
                )
            return found[min(marks)]
        return min(found.values())


def _as_number(value: str | float) -> _Number:
    if isinstance(value, float):
        return _Number(dict.fromkeys(_PATTERNS, value), "")
    if match := _PLAIN_NUMBER.fullmatch(value):
        return _Number(dict.fromkeys("." if match[1] else _PATTERNS, float(value)), "")
    match = _UNIT.fullmatch(" ".join(value.replace("\u2212", "-").split()))
    assert match is not None
    text, unit = match[1] + match[3], (match[2] + (match[4] or "").strip()).casefold()
    readings = {
        mark: float(re.sub(rf"[^0-9eE+\-{mark}]", "", text).replace(mark, "."))
        for mark, pattern in _PATTERNS.items()
        if pattern.fullmatch(text)
    }
    return _Number(readings, unit)


def fold(text: str) -> str:
    """A category without letter case, spacing or a last full stop."""
    return word(tidy(text)).removesuffix(".")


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


def _closest(cell: Cell, parameter: Categorical) -> Any:
    """The one category that a cell spells, exactly or else loosely."""
    exact = [value for value in parameter.values if str(value) == cell.text]
    matches = exact or [value for value in parameter.values if fold(str(value)) == fold(cell.text)]
    if len(matches) > 1:
        raise cell.error(f"{cell.text!r} could be any of {matches}")
    if not matches:
        raise cell.error(f"{cell.text!r} is not one of {list(parameter.values)}")
    return matches[0]
