"""Parquet files, whose columns already have names and types."""

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from hydromod.data.readers.formats.workbook import MAX_UNPACKED_MB
from hydromod.data.readers.table import Cells, Table, check_size
from hydromod.errors import InputError
from hydromod.spec import brief


def read_parquet(content: bytes) -> Table:
    import pyarrow.parquet

    try:
        file = pyarrow.parquet.ParquetFile(pa.BufferReader(content))
        about = file.metadata
        check_size(about.num_rows, about.num_columns)
        if sum(about.row_group(group).total_byte_size for group in range(about.num_row_groups)) > MAX_UNPACKED_MB * 1e6:
            raise InputError(f"unpacks to more than the limit of {MAX_UNPACKED_MB} MB")
        table = file.read(use_threads=False)
        kept = [place for place, field in enumerate(table.schema) if not pa.types.is_nested(field.type)]
        columns = [_as_text(table.column(place).combine_chunks()) for place in kept]
    except (pa.ArrowException, OSError) as error:
        raise InputError(f"cannot be read as Parquet: {brief(str(error))}") from None
    headers = [table.column_names[place].replace("__index_level_0__", "index") for place in kept]
    return Table(headers, columns, np.arange(1, table.num_rows + 1), "row", how=("Parquet",), decimal=".")


def _as_text(column: pa.Array) -> Cells:
    if isinstance(column.type, pa.BaseExtensionType):
        raise InputError("holds periods or intervals in pandas' own form. Save their starts, as by to_timestamp()")
    if pa.types.is_timestamp(column.type) and column.type.tz:
        column = pc.binary_join_element_wise(column.cast(pa.timestamp(column.type.unit)).cast(pa.string()), "Z", "")
    return pc.fill_null(column.cast(pa.string()), "")
