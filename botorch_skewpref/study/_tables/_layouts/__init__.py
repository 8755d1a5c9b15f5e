"""Parses a file of answers, in any format and layout, into `RawAnswer`s.

| to add | edit |
|---|---|
| a file format | `read_grids` in `_grid.py`, which turns a file into rows of cells |
| a layout | `LAYOUTS` in `_detect.py`, with a subclass of `Layout` in a file of its own |
| a role (a column with a meaning) | `ROLES` in `_roles.py` |
"""

from botorch_skewpref.study._tables._layouts._cells import Cell, TableError, warn
from botorch_skewpref.study._tables._layouts._declaration import (
    ATTRS_KEY,
    Kind,
    format_declaration,
    is_declaration,
)
from botorch_skewpref.study._tables._layouts._detect import detect_layout
from botorch_skewpref.study._tables._layouts._grid import SQLITE_SIGNATURE, encode_frame, read_grids
from botorch_skewpref.study._tables._layouts._header import match_name, no_such_column
from botorch_skewpref.study._tables._layouts._layout import RawAnswer
from botorch_skewpref.study._tables._layouts._option_columns import KNOWN_SIDES
from botorch_skewpref.study._tables._layouts._read_options import ReadOptions
from botorch_skewpref.study._tables._layouts._roles import ANSWER_ROLES, ROLES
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
    "KNOWN_SIDES",
    "ROLES",
    "SQLITE_SIGNATURE",
    "Cell",
    "Kind",
    "RawAnswer",
    "ReadOptions",
    "TableError",
    "column_key",
    "detect_layout",
    "encode_frame",
    "escape",
    "format_declaration",
    "is_declaration",
    "match_name",
    "no_such_column",
    "normalise",
    "read_grids",
    "tidy",
    "warn",
]
