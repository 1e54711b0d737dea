"""Times that are written as plain numbers: spreadsheet days, Unix time, and 2025031400."""

import re

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from hydromod.data.readers.table import Cells, matches

_NUMBER = r"^\d+([.,]\d+)?([eE]\+?\d+)?$"
_COMPACT = r"^((?:19|20)\d\d)(0[1-9]|1[0-2])([0-3]\d)((?:[0-2]\d(?:[0-5]\d){0,2})?)$"
_SPREADSHEET_1970 = 25569


def serial_dates(cells: Cells, sample: list[str], is_named: bool) -> Cells | None:
    """The column with ISO stamps for its numbers, if they are such times.

    Without a header that says so, they must also be evenly spaced.
    """
    numbers = np.array([float(cell.replace(",", ".")) for cell in sample if re.match(_NUMBER, cell, re.ASCII)])
    if not re.match(_NUMBER, sample[0], re.ASCII) or not np.isfinite(numbers).all():
        return None
    if all(re.match(_COMPACT, cell) for cell in sample[: len(numbers)]):
        return pc.utf8_rtrim(pc.replace_substring_regex(cells, _COMPACT, r"\1-\2-\3T\4"), "T")
    moves = np.diff(numbers)
    is_even = len(moves) >= 2 and moves[0] != 0 and np.allclose(moves, moves[0], rtol=0.01, atol=0)
    if numbers.min() >= 18_000 and numbers.max() < 75_000 and (is_named or (is_even and abs(moves[0]) < 0.5)):
        return _as_stamps(cells, 86400, _SPREADSHEET_1970, "")
    for per_second in (1, 1e3, 1e6, 1e9):
        if numbers.min() >= 3e8 * per_second and numbers.max() < 4.2e9 * per_second:
            is_timed = is_even and abs(moves[0]) / per_second in (60, 300, 600, 900, 1800, 3600)
            return _as_stamps(cells, 1 / per_second, 0, "Z") if is_named or is_timed else None
    return None


def _as_stamps(cells: Cells, seconds: float, epoch: int, zone: str) -> Cells:
    is_number = matches(cells, _NUMBER)
    numbers = pc.replace_substring(pc.if_else(pa.array(is_number), cells, "0"), ",", ".").cast(pa.float64()).to_numpy()
    moments = np.round(((numbers - epoch) * seconds).clip(-1e10, 1e10)).astype(np.int64)
    stamps = pc.binary_join_element_wise(pa.array(moments, pa.timestamp("s")).cast(pa.string()), zone, "")
    return pc.if_else(pa.array(is_number), stamps, cells)
