"""Parses a number as people type it: with either decimal mark, thousands separators or a unit."""

from __future__ import annotations

import re
from typing import NamedTuple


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
