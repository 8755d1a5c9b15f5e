"""From the cells of a table to parameters and answers, and from answers to a table."""

from botorch_skewpref.study._tables._export import to_dataframe, write_csv
from botorch_skewpref.study._tables._layouts import Reading, TableError
from botorch_skewpref.study._tables._summary import ranges_seen, summarise
from botorch_skewpref.study._tables._table import Table, read_answers, read_table

__all__ = [
    "Reading",
    "Table",
    "TableError",
    "ranges_seen",
    "read_answers",
    "read_table",
    "summarise",
    "to_dataframe",
    "write_csv",
]
