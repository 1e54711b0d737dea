"""One file for each kind of run. Each takes a summary and tables, and gives a page."""

from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    import pandas as pd

Summary = Mapping[str, Any]  # as in summary.json
Tables = Mapping[str, "pd.DataFrame"]
