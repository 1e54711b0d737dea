"""Tells a file's format by its content, since names and endings mislead."""

import gzip
import io
import re
import zlib
from pathlib import Path
from xml.etree.ElementTree import Element, ParseError

from defusedxml import DefusedXmlException
from defusedxml.ElementTree import fromstring

from hydromod.data.files.text import decode, read_bytes
from hydromod.data.readers.formats.delimited import read_delimited
from hydromod.data.readers.formats.entsoe import read_entsoe
from hydromod.data.readers.formats.omie import read_omie
from hydromod.data.readers.formats.parquet import read_parquet
from hydromod.data.readers.formats.records import read_json, read_xml_records
from hydromod.data.readers.formats.workbook import read_html, read_workbook
from hydromod.data.readers.table import Table
from hydromod.errors import InputError

MAX_MB = 500
MAX_XML_MB = 200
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
    is_html = head.startswith("<") and re.search(r"(?is)<(?:!doctype html|html)\b|<table\b.*<t[rdh]\b", text[:100_000])
    if not is_html and re.match(r"<[?!]|<[\w:.-]+(?:\s+[\w:]+=|>\s*<)", head):
        root = _parsed_xml(text)
        is_entsoe = root.tag.endswith("MarketDocument") or root.find("TimeSeries/Period/Point") is not None
        return read_entsoe(root) if is_entsoe else read_xml_records(root, sheet)
    if sheet is not None:
        raise InputError("is not a workbook, so it has no `sheet`")
    if is_parquet:
        return read_parquet(content)
    return read_html(text) if is_html else read_omie(text, zone) or read_delimited(text, encoding)


def _parsed_xml(text: str) -> Element:
    if len(text) > MAX_XML_MB * 10**6:
        raise InputError(f"is larger than the limit of {MAX_XML_MB} MB for XML")
    try:
        root: Element = fromstring(re.sub(r"^\s*<\?xml[^>]*>", "", text), forbid_dtd=True)
    except DefusedXmlException:
        raise InputError("declares a document type or entities, which are never expanded") from None
    except ParseError as error:
        raise InputError(f"is not well-formed XML: {error}") from None
    for element in root.iter():
        element.tag = element.tag.rpartition("}")[2]
    return root


def _unzipped(content: bytes) -> bytes:
    try:
        content = gzip.GzipFile(fileobj=io.BytesIO(content)).read(MAX_MB * 10**6 + 1)
    except (OSError, EOFError, zlib.error):
        raise InputError("is a damaged gzip file, or is cut short") from None
    if len(content) > MAX_MB * 10**6:
        raise InputError(f"unpacks to more than the limit of {MAX_MB} MB")
    return content
