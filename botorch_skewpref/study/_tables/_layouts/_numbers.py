"""Parses a number as people type it: with either decimal mark, thousands separators or a unit."""

from __future__ import annotations

import math
import re
from typing import NamedTuple

from botorch_skewpref.study._tables._layouts._cells import Cell


def _number_pattern(mark: str, thousands: str) -> re.Pattern[str]:
    whole = rf"[0-9]+|[1-9][0-9]{{0,2}}([{thousands} '’][0-9]{{3}})+"
    return re.compile(rf"[+-]?(({whole})([{mark}][0-9]*)?|[{mark}][0-9]+)([eE][+-]?[0-9]+)?")


_PATTERN_BY_MARK = {".": _number_pattern(".", ","), ",": _number_pattern(",", ".")}
_WITH_UNIT = re.compile(
    r"(?P<sign>[+-]?)(?P<currency>[$€£¥]?) ?(?P<digits>.*?)(?P<unit> ?[$€£¥%]| [^\W\d]\S*)?",
    re.DOTALL,
)
# A fast path for most cells. It leaves out three decimals, which might be thousands.
_PLAIN_NUMBER = re.compile(r"-?[0-9]+(?P<fraction>\.(?![0-9]{3}$)[0-9]+)?")


class ParsedNumber(NamedTuple):
    """A cell as a number.

    Attributes:
        by_mark: Its value under each decimal mark that makes it a number, so perhaps none.
        unit: Its unit or currency sign, if any.
    """

    by_mark: dict[str, float]
    unit: str = ""


def parse_number(value: str | float) -> ParsedNumber:
    """Parse a cell under both decimal marks."""
    if isinstance(value, float):
        return ParsedNumber(dict.fromkeys(_PATTERN_BY_MARK, value))
    if match := _PLAIN_NUMBER.fullmatch(value):
        marks = ["."] if match["fraction"] else list(_PATTERN_BY_MARK)
        return ParsedNumber(dict.fromkeys(marks, float(value)))
    match = _WITH_UNIT.fullmatch(" ".join(value.replace("\N{MINUS SIGN}", "-").split()))
    assert match is not None
    number = match["sign"] + match["digits"]
    unit = match["currency"] + (match["unit"] or "").strip()
    by_mark = {}
    for mark, pattern in _PATTERN_BY_MARK.items():
        if pattern.fullmatch(number):
            without_separators = re.sub(rf"[^0-9eE+\-{mark}]", "", number)
            by_mark[mark] = float(without_separators.replace(mark, "."))
    return ParsedNumber(by_mark, unit.casefold())


def is_number(cell: Cell) -> bool:
    """Whether a cell is a number under either decimal mark."""
    return bool(parse_number(cell.value).by_mark)


def is_whole(cell: Cell) -> bool:
    """Whether a cell is a whole number of at least 0, and of at most nine digits."""
    return _as_whole(cell) is not None


def parse_count(cell: Cell) -> int:
    """How many answers a cell stands for."""
    if re.fullmatch(r"[1-9][0-9]{0,2}[.,][0-9]{3}", cell.text):
        raise cell.error(f"{cell.value!r} may have thousands or decimals. Write it in digits only")
    if (count := _as_whole(cell)) is None:
        raise cell.error(f"{cell.value!r} is not a count of answers")
    return count


def _as_whole(cell: Cell) -> int | None:
    """R and spreadsheets may write one with an exponent."""
    if not re.fullmatch(r"[0-9]+|[0-9]([.,][0-9]+)?e\+?[0-9]{1,2}", cell.token):
        return None
    number = float(cell.token.replace(",", "."))
    return int(number) if number.is_integer() and number < 1e9 else None


def parse_sign(cell: Cell) -> int:
    """The sign of a number, as -1, 0 or 1. It does not depend on the decimal mark."""
    number = next(iter(parse_number(cell.value).by_mark.values()), math.nan)
    if not math.isfinite(number):
        raise cell.error(f"{cell.value!r} is not a finite number")
    return (number > 0) - (number < 0)
