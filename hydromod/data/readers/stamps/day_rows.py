"""Tables with a row for each day and a column for each hour."""

from dataclasses import replace

import numpy as np
import pyarrow as pa

from hydromod.data.readers.stamps.periods import LABEL
from hydromod.data.readers.stamps.spelling import kind_of
from hydromod.data.readers.table import Table, cells_of, check_size


def unfolded(table: Table) -> Table:
    """The same with a row for each hour, if it is such a table."""
    labels = table.header_rows[-1] if table.header_rows else table.headers
    hours = [
        column for column, label in enumerate(labels) if LABEL.fullmatch(label) or kind_of(label) in ("clock", "range")
    ]
    others = [column for column in range(len(labels)) if column not in hours]
    if not any(23 * per_hour <= len(hours) <= 25 * per_hour for per_hour in (1, 2, 4)):
        return table
    # With hourly rows, numbered columns are scenarios or turbines.
    dates = [cell for column in others for cell in table.sample(column, 3) if kind_of(cell) == "date"]
    if not dates or len(set(dates)) < len(dates) or any(":" in cell and "00:00:00" not in cell for cell in dates):
        return table
    days = len(table.lines)
    check_size(days * len(hours), len(others) + 2)
    day, hour = np.divmod(np.arange(days * len(hours)), len(hours))
    columns = [table.columns[column].take(day) for column in others]
    columns.append(cells_of(labels[column] for column in hours).take(hour))
    columns.append(pa.concat_arrays([table.columns[column] for column in hours]).take(hour * days + day))
    headers = [*(table.headers[column] for column in others), "hour", "value"]
    how = (*table.how, "a row for each day")
    return replace(table, headers=headers, columns=columns, lines=table.lines[day], header_rows=(), how=how)
