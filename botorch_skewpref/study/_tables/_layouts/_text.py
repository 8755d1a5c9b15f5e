"""How text is normalised for reading, and escaped for export so that it reads back exactly."""

from __future__ import annotations

import json
import re
import unicodedata
from functools import lru_cache
from typing import Any

# Invisible characters are deleted, and full-width ones become ASCII.
_TRANSLATION: dict[int, int | None] = {code: code - 0xFEE0 for code in range(0xFF01, 0xFF5F)}
_TRANSLATION |= dict.fromkeys(map(ord, "\ufeff\u200b\u200e\u200f\x1a"))
_UNWRITABLE = re.compile("[\0\ud800-\udfff]")
# The cells of values that are neither text nor numbers. A spreadsheet saves booleans in capitals.
CONSTANTS = {"None": None, "True": True, "TRUE": True, "False": False, "FALSE": False}


def tidy(text: str) -> str:
    """Text in NFC, without outer spaces, invisible characters or full-width forms."""
    if text.isascii() and "\x1a" not in text:
        return text.strip()
    return unicodedata.normalize("NFC", text).translate(_TRANSLATION).strip()


@lru_cache(maxsize=2**14)
def normalise(value: str | float) -> str:
    """A value in lower case with single spaces, and with 2.0 or 2e+00 written as 2."""
    return re.sub(r"^(\d+)([.,]0+|([.,]0+)?e\+00)$", r"\1", " ".join(str(value).casefold().split()))


@lru_cache(maxsize=2**12)
def column_key(name: str | float) -> str:
    """A column's name without letter case or spacing."""
    return re.sub(r"(?<=\S)[\s_-]+", "_", tidy(str(name)).removeprefix("'").casefold())


def escape(value: Any) -> str:
    """The cell that stands for a value, and for no other.

    Text that could be taken for a formula, a number or a constant gets a leading apostrophe.
    Text that reading would change, such as by a trailing space, becomes a JSON string.
    """
    if not isinstance(value, str):
        return str(value)
    cell = f"'{value}" if _needs_apostrophe(value) else value
    if tidy(cell) == cell and not _UNWRITABLE.search(cell):
        return cell
    return json.dumps(value, ensure_ascii=False).encode(errors="backslashreplace").decode()


def unescape(cell: str) -> str:
    """The text of a cell. Apostrophes and quotes that `escape` would not have written are kept."""
    if cell.startswith("'"):
        text = cell[1:]
        return text if not text[:1].isalpha() or text in CONSTANTS else cell
    if cell.startswith('"'):
        try:
            text = json.loads(cell)
        except ValueError:
            return cell
        return text if escape(text) == cell else cell
    return cell


def tidy_cell(cell: str) -> str:
    """`tidy`, except within text that was escaped against it."""
    if '"' in cell:
        trimmed = cell.strip()
        if trimmed.startswith('"') and unescape(trimmed) != trimmed:
            return trimmed
    return tidy(cell)


def _needs_apostrophe(text: str) -> bool:
    starts_as_word = text[:1].isalpha() or text.startswith("_")
    return not starts_as_word or text in CONSTANTS
