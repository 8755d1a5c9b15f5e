"""Converts between tables and a study's answers.

Every table takes one path, in `_read.py`: `_layouts` parses the file into answers whose options
are still cells, `_none_option` and `_results` remove opt-outs and score columns, `_columns` and
`_fields` turn the cells into values and parameters, and `_patterns` infers the constraints on
proposed options. `_layouts/__init__.py` says where to add a format, a layout or a role.
"""

from botorch_skewpref.study._tables._export import to_dataframe, write_csv
from botorch_skewpref.study._tables._layouts import ReadOptions, TableError
from botorch_skewpref.study._tables._read import read_answers, read_table
from botorch_skewpref.study._tables._summary import ranges_seen, summarise
from botorch_skewpref.study._tables._table import Table

__all__ = [
    "ReadOptions",
    "Table",
    "TableError",
    "ranges_seen",
    "read_answers",
    "read_table",
    "summarise",
    "to_dataframe",
    "write_csv",
]
