"""Tells what bears on a unit and is not understood from a remark: `(gal/min)` or `(mln m3)` from `(offshore)`."""

import re
from functools import lru_cache
from itertools import product

from hydromod.data.currencies import is_currency
from hydromod.data.readers.stamps.zone_names import zone_in
from hydromod.data.units import NAMES_A_PRICE, PER, TIMES, in_brackets, parse_unit, plain

_OTHER_UNITS = (
    r"mm|inch(?:es)?|gal(?:lons?)?|[km]gal|gp[mhd]|mgd|tmc(?:ft)?|bcm|bbl|bft|beaufort|p\.?u\.?|[km]va[rh]?|kwp"
    r"|(?:mm)?btu|therms?|[km]?toe|[kg]cal|horsepower|°.*|deg(?:rees?)?|hpa|rpm|cents?|pence|[øö]re|[km](?:eur|usd|€|\$)"
)
_IN_BRACKETS_ONLY = (
    r"hp|ps|in|ct?|p|-|l|km|k?[avj]|.*[mt][23]|.*[a-z]-[123]|cu\.? ?m|tonnes?|horse power|\w+ cents|per ?cent|% of .*"
    r"|per unit|fraction|normali[sz]ed|capacity factor"
)
_DIVISORS = rf"{TIMES}|month|year|yr|k?m2|ha|[kmg]wh?p?"
_REMARKS = r"avg|average|mean|min|max|median|std|sd|sum|total|net|gross|raw|actual|forecast|measured|obs|sim|est"
_LABEL = r"(?!HP|PS|.*M[23]$)(?:[A-Z]{2}[A-Z\d]{0,2}(?:[-/|_ ][A-Z\d]{1,4})*|[A-Z](?:\d+|/[A-Z])|[\W\d]*\d.{0,12}|)"
_PER = rf"\s*/\s*|[ _](?:{'|'.join(PER[1:])})[ _]"
_SCALED = (
    r"(?:^|\s)[x×*] ?10+\b|\b10+ ?[x×]|\b(?:hundreds?|thousands?|millions?|tenths?|lakh|crore)\b"
    r"|^(?:10+|0[.,]0*1) ?[kmg]?wh$|^0[.,]0*1 ?[kmg]?w$"
)
# Wherever they stand, these multiply. The short ones may be anything, unless a unit follows.
_MULTIPLIES = (
    r"hundreds?|thousands?|tenths?|lakhs?|crores?|[mb]il+(?:i[oó]n|j[oa]|[oó]n|h[õoã]|iard)\w*|milliers?|milhar\w+"
    r"|migliaia|tausend\w*|tusen\w*|tusind\w*|duizend\w*|tysi\w+|tis[ií]c\w*|tuha[tn]\w*|ml[nd]|mrd|mio|tsd|тыс\w*|млн"
    r"|млрд|'?000s?|\S*[万萬億亿]"
)
_MULTIPLIES_A_UNIT = r"k|mil|miles|mille|mill|mn|bn|th|ths|thsd|thou|tys|tis|1,?000+|10e?\d|e\d|x|千"
_SPELLS_A_UNIT = (
    r"(?:kilo|quilo|chilo|mega|giga)[wv]at\w*|vatios?|(?:кило|мега)?ватт?\w*|[кмг]вт\S*|[мл][3/]\S*|куб\w*|kubi\w+"
    r"|c[uú]bic[oi]s?|cubes|gallons?|litr\w+|n(?:œ|oe)uds|knop\w*|узл\w+|\w*(?:kil|he[ck]t)[oó]met\w*|[km]af|bcm|tmc"
    r"|cent[aie]\w*os?|c[eé]ntim\w+|coronas|couronnes|kronen|crowns|dinars?|ro?ubles?|lira|руб\S*|коп\S*|mgd"
    r"|\S*(?:[千兆]瓦|ワット|立方|米/秒)\S*"
)
_QUALIFIES = (  # only these may stand before a unit in its brackets
    rf"{_REMARKS}|in|en|em|i|w|m|,|ac|dc|wind|load|flow|peak|spot|real|unit|farm|site|power|price|speed|output|energy"
    r"|\w+(?:ed|ly|al|shore|ung)|mittel\w*|medi[oa]|moyen\w*|débit|netto|brutto|preis|[a-df-z]\w*\d|(?!10+ )\d{2,}"
)
_SHORT_UNIT = (
    r"[kmg][a-z]?|[hc]l|[a-z]?[kKMG][Ww]\w{0,3}|[MB]U|CV|HP|PS|SFD|DSF|LP[MD]|FPS|[A-Z]*M[23]|[а-я]{1,3}\.?"
    r"|(?!GFS|TAS|CAL|MID|MOD)[KMGTBC][A-Z][FMDSHL]|[KMGTBC][^AEIOU\W\da-z]{3}"
)
_OTHER_SCRIPT = r"[^\W\x00-\u036f\u0400-\u052f\u1e00-\u1eff\u4e00-\u9fff]|[瓦度米秒]"
# These are sought in words among which § stands for a known unit.
_MULTIPLIED = rf"(?<!\S)(?:(?:{_MULTIPLIES}|en miles|x 10+)(?!\S)|(?:{_MULTIPLIES_A_UNIT})(?: de| of| di)? §)|§ x \d"
_CHANGES_THE_UNIT = rf"(?<!\S)(?!(?:{_QUALIFIES}) )\S+ §|§ (?:1e\d|10+$|\w{{1,3}} (?:{TIMES})$|heure|hora|ore$|uur)"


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
        is_label = re.fullmatch(_LABEL, text) or re.fullmatch(_REMARKS, text.lower().rstrip("."))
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


def doubt_in_header(header: str, has_known: bool) -> str:
    """Words that may state a unit or multiply one. Anything else in brackets is a remark."""
    if re.search("[\x80-\xff]{3}|\ufffd|[ÂÃ][\x80-\xbf]", header) and not has_known:  # garbled, by a wrong encoding
        return header
    spelled = "" if has_known else rf"|(?<!\S)(?:{_SPELLS_A_UNIT})(?!\S)"
    for text in in_brackets(header):
        if not (parse_unit(text.removeprefix("in ")) or is_currency(text) or zone_in(text)):
            is_short = re.fullmatch(_SHORT_UNIT, text) and not NAMES_A_PRICE.search(header.lower())
            is_stray = re.search(f"{_MULTIPLIED}|{_CHANGES_THE_UNIT}{spelled}", _marked(text))
            if is_stray or (not has_known and (is_short or re.search(_OTHER_SCRIPT, text))):
                return text
    outside = re.sub(r"[\[(][^\[\]()]*[\])]|\b10+[ _](?=[kKMG][Ww]\b)", " ", header)  # `1000 kW` is a rating
    stray = rf"{_MULTIPLIED}|\b[ie]n (?!(?:{_QUALIFIES}) )\S{{1,4}}(?: de| of)? §{spelled}"
    return header if re.search(stray, _marked(outside)) else ""


def doubt_in_titles(lines: list[str], has_known: bool) -> str:
    """As in `Values in thousands`. A word after a number belongs to that number."""
    text = re.sub(r"\S+://\S+|(?<![\w'])(?!0|1,?000 ?m)\d[\d.,]* *\S+", " ", "\n".join(lines))
    stray = rf"(?:^|\b(?:in|en|em|w|в) )(?:{_MULTIPLIES}|miles de)(?!\S)(?!.*§)"
    stray += "" if has_known else rf"|(?=.*§)(?:{_MULTIPLIED})|^(?!.*§).*(?<!\S)(?:{_SPELLS_A_UNIT})(?!\S)"
    phrases = re.split(r"[\n,;:=()\[\]]|\s\s|\s-\s", text)[:2000]
    return next((phrase.strip() for phrase in phrases if re.search(stray, _marked(phrase))), "")


@lru_cache(maxsize=4096)
def _marked(text: str) -> str:
    """Its plain words, with § in place of the longest known unit among them."""
    text = re.sub(r"(?:Thousand|Hundred|Million) (?=[A-Z][a-z]{2})|10+ [kM]W(?= \w)", "", text)  # a place, a rating
    text = re.sub(r"(?:[*×·]|\bx) ?(?=1[0e])", " x ", re.sub("[;:]", ",", plain(text)))
    words = re.findall(r",|[^\s_,]+(?:,\d+)?", re.sub(r"(?<=[^\W\d]{2})[-.](?!\d)|(?<=\bk)\W(?=m3)", " ", text))[:40]
    for count, first in product(range(min(len(words), 6), 0, -1), range(len(words))):
        unit = parse_unit(" ".join(words[first : first + count]))
        is_counted = re.match(r"10+ (?!m3)", " ".join(words[first : first + 2]))  # which only brackets make a unit
        if unit and unit.base not in ("m", "share") and first + count <= len(words) and not is_counted:
            return " ".join([*words[:first], "§", *words[first + count :]])
    return " ".join(words)
