"""Tables in Parquet files."""

from pathlib import Path

import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq

from cellopt.errors import InputError
from cellopt.instances.delimited import MOST_FIELDS
from cellopt.instances.limits import check_size
from cellopt.instances.text import MOST_LINES


def read_parquet(path: Path, data: bytes) -> pd.DataFrame:
    try:
        file = pq.ParquetFile(pa.BufferReader(data))
        check_size(path, file.metadata.num_rows, MOST_LINES, "rows")
        check_size(path, file.metadata.num_rows * file.metadata.num_columns, MOST_FIELDS, "fields")
        table = file.read(use_threads=False)
        table.validate(full=True)
        columns = {k: _series(column) for k, column in enumerate(table.columns)}
        return pd.DataFrame(columns, copy=False).set_axis(table.column_names, axis=1)
    except (pa.ArrowException, OSError, UnicodeError) as error:
        raise InputError(f"{path}: not a readable Parquet file: {error}") from None


def write_parquet(path: Path, frame: pd.DataFrame) -> None:
    """A column of both text and numbers is written as text."""
    columns = []
    for _, column in frame.items():
        try:
            columns.append(pa.array(column, from_pandas=True))
        except (pa.ArrowException, OverflowError):
            columns.append(pa.array(column.astype("string"), from_pandas=True))
    pq.write_table(pa.table(columns, names=list(map(str, frame.columns))), path)


def _series(column: pa.ChunkedArray) -> pd.Series:
    if pa.types.is_dictionary(column.type):
        column = column.cast(column.type.value_type)
    if pa.types.is_nested(column.type):
        return pd.Series(list(map(str, column.to_pylist())), dtype=object)
    if pa.types.is_decimal(column.type) or pa.types.is_null(column.type):
        column = column.cast(pa.string())
    return pd.Series(pd.arrays.ArrowExtensionArray(column))
