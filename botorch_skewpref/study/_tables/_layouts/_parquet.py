"""Reads a Parquet file as a DataFrame."""

from __future__ import annotations

import io
from typing import TYPE_CHECKING

import numpy as np

from botorch_skewpref._utils import check_limit, require
from botorch_skewpref.study._tables._layouts._cells import TableError

if TYPE_CHECKING:
    import pandas as pd

PARQUET_SIGNATURE = b"PAR1"


def read_parquet(data: bytes, max_cells: int) -> pd.DataFrame:
    """The file's table, with a named index as columns, and with lists in place of arrays."""
    import pandas as pd

    parquet = require("pyarrow.parquet", extra="parquet")
    try:
        metadata = parquet.read_metadata(io.BytesIO(data))
        cells = metadata.num_rows * metadata.num_columns
        if cells <= max_cells:
            frame = pd.read_parquet(io.BytesIO(data))
    except Exception as error:  # A damaged file can raise almost anything.
        raise TableError(
            f"This is not a readable Parquet file: {str(error).rstrip('.')}."
        ) from error
    check_limit(cells, max_cells, "cells", "no table within the other limits has so many")
    if named := [name for name in frame.index.names if name is not None and name not in frame]:
        frame = frame.reset_index(named)
    for name in frame.columns[frame.dtypes == np.dtype(object)]:
        values = [v.tolist() if isinstance(v, np.ndarray) else v for v in frame[name]]
        frame[name] = pd.Series(values, frame.index, dtype=object)
    return frame
