"""Files of answers, in and out."""

from botorch_skewpref._tables._export import to_dataframe, write_csv
from botorch_skewpref._tables._grid import TableError
from botorch_skewpref._tables._table import read_table

__all__ = ["TableError", "read_table", "to_dataframe", "write_csv"]
