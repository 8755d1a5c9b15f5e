"""From a column's cells to numbers or categories."""

from __future__ import annotations

import re
from collections import Counter
from collections.abc import Iterable
from typing import Any

from botorch_skewpref._spaces import Categorical
from botorch_skewpref._tables._grid import tidy
from botorch_skewpref._tables._layouts import Cell

_MISSING = {"", "na", "n/a", "#n/a", "nan", "null", "-", "?"}
_PATTERNS = {
    mark: re.compile(
        rf"[+-]?(([0-9]+|[1-9][0-9]{{0,2}}([{group} '’][0-9]{{3}})+)([{mark}][0-9]*)?"
        rf"|[{mark}][0-9]+)([eE][+-]?[0-9]+)?"
    )
    for mark, group in (".,", ",.")
}
_UNIT = re.compile(r"([+-]?)([$€£¥]?) ?(.*?)( ?[$€£¥%]| [^\W\d]\S*)?", re.DOTALL)


def _split_unit(cell: Cell) -> tuple[str, str]:
    text = " ".join(str(cell.value).replace("\u2212", "-").split())
    match = _UNIT.fullmatch(text)
    assert match is not None
    return match[1] + match[3], (match[2] + (match[4] or "").strip()).casefold()


def _readings(cell: Cell) -> dict[str, float]:
    """The cell's value under each decimal mark that makes it a number."""
    if isinstance(cell.value, float):
        return dict.fromkeys(_PATTERNS, cell.value)
    text = _split_unit(cell)[0]
    return {
        mark: float(re.sub(rf"[^0-9eE+\-{mark}]", "", text).replace(mark, "."))
        for mark, pattern in _PATTERNS.items()
        if pattern.fullmatch(text)
    }


def marks_in(cells: Iterable[Cell]) -> set[str]:
    """The decimal marks of those cells that can be read in only one way."""
    return {mark for cell in cells if len(found := _readings(cell)) == 1 for mark in found}


def looks_numeric(cells: list[Cell]) -> bool:
    """Whether a column is of numbers, so that any other cell in it is a mistake."""
    present = [cell for cell in cells if cell.word not in _MISSING]
    # Numbers of one unit count, so "2 doors" and "7 seats" are categories.
    units = Counter(_split_unit(cell)[1] for cell in present if _readings(cell))
    return 2 * max(units.values(), default=0) >= len(present)


def read_numbers(cells: list[Cell], marks: set[str], given: str | None) -> list[float]:
    """Read a numeric column. `marks` are the file's decimal marks, and `given` the user's."""
    marks = {given} if given else marks_in(cells) or marks
    units = Counter(unit for cell in cells if _readings(cell) and (unit := _split_unit(cell)[1]))
    unit = next((u for u, count in units.most_common(1) if 2 * count > len(cells)), "")
    numbers = []
    for cell in cells:
        found = {m: x for m, x in _readings(cell).items() if given in (None, m)}
        if cell.word in _MISSING:
            raise cell.error("the value is missing")
        if not found or _split_unit(cell)[1] != unit or not abs(min(found.values())) < 1e150:
            raise cell.error(
                f"{cell.value!r} is not a number like the others. Correct it, or name the "
                "column as categorical"
            )
        if len(set(found.values())) > 1:
            if len(marks) != 1:
                raise cell.error(
                    f"{cell.value!r} may be {found['.']:g} or {found[',']:g}. Give the decimal mark"
                )
            found = {mark: found[mark] for mark in marks}
        numbers.append(min(found.values()))
    return numbers


def read_categories(cells: list[Cell], known: Categorical | None) -> tuple[list[Any], Categorical]:
    """Read a text column. Spellings that differ in case, spacing or a last full stop are one."""
    for cell in cells:
        if cell.value == "":
            raise cell.error("the value is missing")
    texts = [_text(cell.value) for cell in cells]
    if known is None:
        commonest: dict[str, str] = {}
        for text, _ in Counter(texts).most_common():
            commonest.setdefault(_fold(text), text)
        known = Categorical([commonest[folded] for folded in sorted(commonest)])
    exact = {str(value): value for value in known.values}
    loose = {_fold(str(value)): value for value in known.values}
    for cell, text in zip(cells, texts, strict=True):
        if _fold(text) not in loose:
            raise cell.error(f"{text!r} is not one of {list(known.values)}")
    return [exact[text] if text in exact else loose[_fold(text)] for text in texts], known


def _text(value: str | float) -> str:
    if isinstance(value, float):
        return str(value).removesuffix(".0")
    # An apostrophe before anything but a letter is the mark of text that we export.
    return value[1:] if re.match(r"'(?![^\W\d])", value) else value


def _fold(text: str) -> str:
    return Cell(tidy(text), 0, "").word.removesuffix(".")
