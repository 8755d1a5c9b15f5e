"""From a file of answers, however it was saved and laid out, to who preferred which cells."""

from botorch_skewpref.study._tables._layouts._cells import Cell, TableError, warn
from botorch_skewpref.study._tables._layouts._declaration import (
    ATTRS_KEY,
    Kind,
    format_declaration,
    is_declaration,
)
from botorch_skewpref.study._tables._layouts._finding import find_layout
from botorch_skewpref.study._tables._layouts._grid import (
    SQLITE_SIGNATURE,
    Grid,
    encode_frame,
    read_grids,
)
from botorch_skewpref.study._tables._layouts._header import Header, match_name, no_such_column
from botorch_skewpref.study._tables._layouts._layout import RawAnswer
from botorch_skewpref.study._tables._layouts._reading import HEADINGS, Reading
from botorch_skewpref.study._tables._layouts._sides import KNOWN_SIDES
from botorch_skewpref.study._tables._layouts._text import CONSTANTS, escape, key, tidy, word

__all__ = [
    "ATTRS_KEY",
    "CONSTANTS",
    "HEADINGS",
    "KNOWN_SIDES",
    "SQLITE_SIGNATURE",
    "Cell",
    "Grid",
    "Header",
    "Kind",
    "RawAnswer",
    "Reading",
    "TableError",
    "encode_frame",
    "escape",
    "find_layout",
    "format_declaration",
    "is_declaration",
    "key",
    "match_name",
    "no_such_column",
    "read_grids",
    "tidy",
    "warn",
    "word",
]
