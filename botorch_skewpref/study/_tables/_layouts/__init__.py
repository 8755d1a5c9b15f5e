"""Parses a file of answers, in any format and layout, into `RawAnswer`s.

| to add | edit |
|---|---|
| a file format | `read_grids` in `_grid.py`, which turns a file into rows of cells |
| a layout | `LAYOUTS` in `_detect.py`, with a subclass of `Layout` in a file of its own |
| a role (a column with a meaning) | `ROLES` in `_roles.py` |
"""

from botorch_skewpref.study._tables._layouts._cells import MISSING, Cell, TableError, hint, warn
from botorch_skewpref.study._tables._layouts._codes import FLAG_ROLES
from botorch_skewpref.study._tables._layouts._declaration import (
    ATTRS_KEY,
    Kind,
    format_declaration,
    is_declaration,
)
from botorch_skewpref.study._tables._layouts._detect import detect_layout
from botorch_skewpref.study._tables._layouts._grid import SQLITE_SIGNATURE, encode_frame, read_grids
from botorch_skewpref.study._tables._layouts._header import match_name, no_such_column
from botorch_skewpref.study._tables._layouts._layout import ITEM, Layout, RawAnswer
from botorch_skewpref.study._tables._layouts._numbers import parse_number, parse_sign
from botorch_skewpref.study._tables._layouts._option_columns import KNOWN_SIDES, names_items
from botorch_skewpref.study._tables._layouts._read_options import ReadOptions
from botorch_skewpref.study._tables._layouts._roles import (
    ANSWER_ROLES,
    ROLE_MEANINGS,
    ROLES,
    suggests,
)
from botorch_skewpref.study._tables._layouts._stray_rows import naming_the_cause
from botorch_skewpref.study._tables._layouts._text import (
    CONSTANTS,
    column_key,
    escape,
    normalise,
    tidy,
)

__all__ = [
    "ANSWER_ROLES",
    "ATTRS_KEY",
    "CONSTANTS",
    "FLAG_ROLES",
    "ITEM",
    "KNOWN_SIDES",
    "MISSING",
    "ROLES",
    "ROLE_MEANINGS",
    "SQLITE_SIGNATURE",
    "Cell",
    "Kind",
    "Layout",
    "RawAnswer",
    "ReadOptions",
    "TableError",
    "column_key",
    "detect_layout",
    "encode_frame",
    "escape",
    "format_declaration",
    "hint",
    "is_declaration",
    "match_name",
    "names_items",
    "naming_the_cause",
    "no_such_column",
    "normalise",
    "parse_number",
    "parse_sign",
    "read_grids",
    "suggests",
    "tidy",
    "warn",
]
