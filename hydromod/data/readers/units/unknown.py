"""Tells a unit that is not known from a remark: `(gal/min)` from `(offshore)`."""

import re

from hydromod.data.currencies import is_currency
from hydromod.data.readers.stamps.zone_names import zone_in
from hydromod.data.units import PER, TIMES, in_brackets, parse_unit, plain

_OTHER_UNITS = (
    r"mm|inch(?:es)?|gal(?:lons?)?|[km]gal|gp[mhd]|mgd|tmc(?:ft)?|bcm|bbl|bft|beaufort|p\.?u\.?|[km]va[rh]?|kwp"
    r"|(?:mm)?btu|therms?|[km]?toe|[kg]cal|horsepower|°.*|deg(?:rees?)?|hpa|rpm|cents?|pence|[øö]re|[km](?:eur|usd|€|\$)"
)
_IN_BRACKETS_ONLY = (
    r"hp|ps|in|ct?|p|-|l|km|k?[avj]|.*[mt][23]|.+[smhd]-[123]|cu\.? ?m|tonnes?|horse power|\w+ cents|per ?cent|% of .*"
    r"|per unit|fraction|normali[sz]ed|(?:capacity|load) factor|share of .*"
)
_DIVISORS = rf"{TIMES}|month|year|yr|k?m2|ha|[kmg]wh?p?"
REMARKS = r"avg|average|mean|min|max|median|std|sd|sum|total|net|gross|raw|actual|forecast|measured|obs|sim|est"
_LABEL = r"(?!HP|PS|.*M[23]$)(?:[A-Z]{2}[A-Z\d]{0,2}(?:[-/|_ ][A-Z\d]{1,4})*|[A-Z](?:\d+|/[A-Z])|[\W\d]*\d.{0,12}|)"
_PER = rf"\s*/\s*|[ _](?:{'|'.join(PER[1:])})[ _]"
_SCALED = (
    r"(?:^|\s)[x×*] ?10+\b|\b10+ ?[x×]|\b(?:hundreds?|thousands?|millions?|tenths?|lakh|crore)\b"
    r"|^(?:10+|0[.,]0*1) ?[kmg]?wh$|^0[.,]0*1 ?[kmg]?w$"
)


def is_unit_like(text: str) -> bool:
    """Whether a few words that spell no known unit are surely meant as a unit."""
    words = plain(text).strip()
    if re.fullmatch(_OTHER_UNITS, words):
        return True
    *above, below = re.split(_PER, words)
    if not above or not above[0] or len(words) > 40 or re.fullmatch(r"[A-Z]/[A-Z]|[\d/ ]+|[dmy/ ]{5,}", text.upper()):
        return False
    is_amount = parse_unit(above[0]) or re.fullmatch(_OTHER_UNITS, above[0]) or is_currency(above[0])
    return bool(re.fullmatch(_DIVISORS, below) or (is_amount and "/" in words))


def unknown_unit_in(header: str, has_known: bool) -> str | None:
    """A unit in a header that is not known. With `has_known`, only one of which the known unit is a mere part."""
    for text in in_brackets(header):
        if parse_unit(text.removeprefix("in ")):
            return None
        is_whole = not any(re.search(r"[\s,;]", piece) for piece in re.split(_PER, text))
        if (is_whole and is_unit_like(text)) or re.search(_SCALED, text, re.IGNORECASE):
            return text
        is_label = re.fullmatch(_LABEL, text) or re.fullmatch(REMARKS, text.lower().rstrip("."))
        if not (has_known or is_label or is_currency(text) or zone_in(text)):
            is_short = len(text) <= 4 and f"[{text}]" in header and not text.isupper()
            if is_short or re.search(_PER, text) or re.fullmatch(_IN_BRACKETS_ONLY, plain(text)):
                return text
    outside = re.sub(r"[\[(][^\[\]()]*[\])]", " ", header).strip()
    ends_known = any(parse_unit(" ".join(re.split(r"[\s_]+", outside)[-count:])) for count in range(3, 6))
    for rate in re.findall(rf"[^\s_,;/]+(?:(?:{_PER})[^\s_,;/]+)+", outside):
        is_part = not has_known or parse_unit(re.split(_PER, rate)[0])
        if is_part and is_unit_like(rate) and not parse_unit(rate.replace("_", " ")) and not ends_known:
            return str(rate)
    last = re.split(r"[\s_]", outside)[-1]
    return last if not has_known and last != outside and re.fullmatch(_OTHER_UNITS, plain(last)) else None
