"""Tells a file's format by its content, since names and endings mislead."""

import re
import zlib
from pathlib import Path

from hydromod.data.files.text import decode, read_bytes
from hydromod.data.readers.formats.delimited import read_delimited
from hydromod.data.readers.formats.entsoe import read_entsoe
from hydromod.data.readers.formats.omie import read_omie
from hydromod.data.readers.formats.parquet import read_parquet
from hydromod.data.readers.formats.records import read_json
from hydromod.data.readers.formats.workbook import read_html, read_workbook
from hydromod.data.readers.table import Table
from hydromod.errors import InputError

MAX_MB = 500
_UNREAD = {
    b"\xd0\xcf\x11\xe0": "is an old .xls workbook, or one with a password. Save it as .xlsx or CSV",
    b"%PDF": "is a PDF. Download the data as CSV or .xlsx",
    b"\x89HDF": "is NetCDF or HDF. Save the series as CSV or Parquet",
    b"CDF\x01": "is NetCDF. Save the series as CSV or Parquet",
}


def read_table(path: Path, sheet: str | None, encoding: str | None, zone: str | None) -> Table:
    content = read_bytes(path, MAX_MB)
    if content.startswith(b"\x1f\x8b"):
        content = _unzipped(content)
    if content[:4] in _UNREAD:
        raise InputError(_UNREAD[content[:4]])
    if content.startswith(b"PK\x03\x04"):
        return read_workbook(content, sheet)
    is_parquet = content.startswith(b"PAR1")
    text, encoding = ("", "") if is_parquet else decode(content, encoding)
    head = text[:2000].lstrip()
    if re.match(r'\{\s*"|\[\s*\{', head):
        return read_json(text, sheet)
    if sheet is not None:
        raise InputError("is not a workbook, so it has no `sheet`")
    if is_parquet:
        return read_parquet(content)
    if head.startswith("<") and re.search(r"<(?:!doctype html|html|table)\b", head, re.IGNORECASE):
        return read_html(text)
    if re.match(r"<[?!]|<[\w:]+(?:\s+xmlns|>\s*<)", head):
        return read_entsoe(text)
    return read_omie(text, zone) or read_delimited(text, encoding)


def _unzipped(content: bytes) -> bytes:
    unpacker = zlib.decompressobj(wbits=31)
    try:
        content = unpacker.decompress(content, MAX_MB * 10**6)
    except zlib.error:
        raise InputError("is a damaged gzip file") from None
    if not unpacker.eof or unpacker.unused_data.strip(b"\0"):
        raise InputError(f"is cut short, is in several parts, or unpacks to more than the limit of {MAX_MB} MB")
    return content
