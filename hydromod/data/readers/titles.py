"""What the lines above a table declare: facts as a key and a value, and marks for gaps."""

import re
from collections.abc import Iterator, Sequence
from itertools import pairwise

from hydromod.data.readers.numbers import is_number

Titles = Sequence[Sequence[str]]

_OF_EXPORT = "creat|generated|publi|updat|issued|modif|export|download|retriev|print|version"
IS_ASIDE = re.compile(rf"(?i)contact|^(?=.*\d(?::\d\d|\d{{3}})).*(?:{_OF_EXPORT})")  # about the export, not the data
DATE = (
    r"\b(?:\d{4}[-/.年]\d\d?[-/.月]\d\d?|\d\d?[-/.]\d\d?[-/.]\d{4}|\d\d/\d\d/\d\d|20\d\d[01]\d[0-3]\d"
    r"|(?:\d\d?(?:th)?[-. ]+(?:de )?[^\W\d]{3,10}[- ](?:de )?|[A-Z]\w{2,8} \d\d?(?:,|st|nd|rd|th),? )(?:19|20)\d\d)"
)
_SAYS_GAP = (
    r"(?<!no )missing|no[ _-]?data|no value|not available|fill[ _]?value|\bgaps?\b|\binvalid|\bnull\b|\bnan?\b"
    r"|fehl(?:wert|end|kenn)|lücke|manquant|lacune|faltante|sin dato|mancant|ontbrek|mangl|saknas"
)
_MARKED_AS = r"set to|(?:indicated|marked|(?:en)?coded|denoted|represented|flagged|shown|given|written) (?:by|as|with)"
_LEADS_TO = (
    r"\w*\W*(?:(?:values?|data|code|mark|flag|is|are)\W+){0,3}|[^\d;]{0,120}?(?:[:=]|\s\s|\b(?:by|as|with|to)\s)"
)
# A count of missing values is neither negative nor all nines.
_SENTINEL = r"(?<![\w.:/-])(?:-\d+(?:[.,]\d+)?|9{3,}(?:[.,][09]+)?|99[.,]9+)(?![\w:/%-]|[.,]\d)"


def lines_of(titles: Titles) -> list[str]:
    """Each row as text without its comment sign, and with two spaces between cells."""
    return [re.sub(r"^(?:[#*!\s]|//)+", "", "  ".join(cell.strip() for cell in row))[:2000].rstrip() for row in titles]


def sentences_of(titles: Titles) -> list[str]:
    """Without what brackets say of the export itself, as in `(last updated 10:15)`."""
    text = re.sub(rf"(?i)\([^()]*(?:{_OF_EXPORT})[^()]*\)", "", "\n".join(lines_of(titles)))
    return [sentence[:1000] for sentence in re.split(r"\n|(?<=[\w)]{2})(?<!\b\d\d)\. +(?=[A-Z])", text)]


def facts_of(titles: Titles) -> Iterator[tuple[str, str]]:
    """Each key with its value: after a colon, in the next cell, or in the row below."""
    rows = [[cell.strip("# \t")[:300] for cell in row if cell.strip("# \t")] for row in titles]
    for (row, keys), (below, values) in pairwise([*zip(rows, titles, strict=True), ([], [])]):
        is_names = len(row) > 2 and len(below) > 2 and row[0] != below[0] and not any(map(is_number, row))
        if is_names and any(map(is_number, below)):
            yield from ((key.strip("# "), value.strip()) for key, value in zip(keys, values, strict=False))
            continue
        yield from ((key.rstrip(":= "), value) for key, value in pairwise(row))
        for cell in row:
            if parts := re.fullmatch(r"([^:=]{2,60}?)\s*[:=]\s*(.+)", cell):
                yield parts[1], parts[2]


def gap_marks_in(titles: Titles) -> list[str]:
    """As in `missing values are indicated by -999`, `-999 = no data` and `noDataValue: -999999`."""
    marks = []
    for line in [*lines_of(titles), *(f"{key}: {value}" for key, value in facts_of(titles))]:
        for pattern in (
            rf"(?:{_SAYS_GAP})(?:{_LEADS_TO})['\"\s]*({_SENTINEL}(?:(?:\s*,\s|\s+or\s|\s+and\s)\s*{_SENTINEL})*)",
            rf"({_SENTINEL})['\"]?\s*(?:[-=:(]|(?:means|indicates|denotes|marks|is|for|stands for)\b)\D{{0,15}}?"
            rf"(?:{_SAYS_GAP})",
            rf"(?:{_SAYS_GAP})[^\d;]{{0,30}}(?:{_MARKED_AS}):? ['\"]?([^\s'\",;]{{1,12}}?)['\"]?\.?(?:$|[,;])",
        ):
            for found in re.findall(pattern, line, re.IGNORECASE):
                marks += re.findall(_SENTINEL, found) or [found]
    return list(dict.fromkeys(mark.replace(",", ".") for mark in marks))
