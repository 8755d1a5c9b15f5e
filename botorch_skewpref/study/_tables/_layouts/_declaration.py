"""The heading in which an exported table says what each of its columns holds.

It heads an empty last column, so that it survives sorting and filtering, and programs that read
the other columns by name are not affected. An example:

    skewpref: {"query": "query", "rank": "rank", "title": "label", "price": "input"}
"""

from __future__ import annotations

import json
import re
from collections.abc import Mapping
from enum import StrEnum

# The key of `DataFrame.attrs` under which an exported frame keeps the same declaration.
ATTRS_KEY = "skewpref"
_HEADING = re.compile(r"skewpref:\s*(\{.*)", re.IGNORECASE | re.DOTALL)


class Kind(StrEnum):
    """What a declared column holds, if it has no role."""

    INPUT = "input"  # Numbers or text, read as in any table.
    CATEGORY = "category"  # Values of any type, read exactly.
    VECTOR = "vector"
    LABEL = "label"  # Like a category, but not an input.


def format_declaration(meanings: Mapping[str, str]) -> str:
    """The heading that gives these roles and kinds, by column name."""
    return f"skewpref: {json.dumps(meanings)}"


def is_declaration(heading: str) -> bool:
    """Whether a heading is a declaration, even a damaged one."""
    return _HEADING.fullmatch(heading) is not None


def parse_declaration(heading: str) -> dict[str, str] | None:
    """The inverse of `format_declaration`, or `None` if the heading is damaged."""
    try:
        meanings = json.loads(heading.partition(":")[2])
    except (ValueError, RecursionError):
        return None
    return {name: str(meaning).casefold() for name, meaning in meanings.items()}
