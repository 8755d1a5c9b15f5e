"""From a file of answers, however it was saved and laid out, to who preferred which cells."""

from botorch_skewpref.study._tables._layouts._cells import Cell, TableError, key, tidy, warn, word
from botorch_skewpref.study._tables._layouts._finding import find_layout
from botorch_skewpref.study._tables._layouts._grid import Grid, read_grids
from botorch_skewpref.study._tables._layouts._header import no_such_column
from botorch_skewpref.study._tables._layouts._layout import RawAnswer
from botorch_skewpref.study._tables._layouts._reading import Reading
from botorch_skewpref.study._tables._layouts._sides import KNOWN_SIDES

__all__ = [
    "KNOWN_SIDES",
    "Cell",
    "Grid",
    "RawAnswer",
    "Reading",
    "TableError",
    "find_layout",
    "key",
    "no_such_column",
    "read_grids",
    "tidy",
    "warn",
    "word",
]
