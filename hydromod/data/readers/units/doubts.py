"""Words that may multiply a unit or spell one, and are not understood: `(mln m3)`, but not `(offshore)`."""

import re
from functools import lru_cache
from itertools import product

from hydromod.data.currencies import is_currency
from hydromod.data.readers.stamps.zone_names import zone_in
from hydromod.data.readers.table import squeezed
from hydromod.data.readers.titles import Titles, facts_of, lines_of
from hydromod.data.readers.units.unknown import REMARKS
from hydromod.data.units import NAMES_A_PRICE, TIMES, Unit, in_brackets, parse_unit, plain

_MULTIPLIER = (
    r"hundreds?|thousands?|tenths?|lakhs?|crores?|[mb]il+(?:i[oó]n|j[oa]|y?[oó]n|h[õoã]|iard)\w*|milli(?:ó|ers?)"
    r"|milhar\w+|migliaia|tausend(?:en?)?|tusen|tusind|duizend\w*|tysi\w+|tis[ií]c\w*|tuha[tn]\w*|ml[nd]|mrd|mio|tsd"
    r"|тыс\w*|млн|млрд|'?000s?|\S*[万萬億亿]"
)
_SHORT_MULTIPLIER = (  # these may be anything, unless a unit follows
    r"k|mm?|[mb]il+|mil(?:es|le|j)|mii|mn|bi?n|th|ths|thsd|thou|t[yi]s|t[uū]kst|ezer|tens|\w+(?:ena|ento)s|zehntel"
    r"|d[eé]cimas|1,?0+|10e?\d|e\d|1/10+|千"
)
_SPELLED_UNIT = (
    r"\w*(?:kilo|quilo|chilo|mega|giga|tera)[wv]at\w*|vatios?|wat(?:y|tia|tora|tstunden)|\w*ватт?\w*|[кмг]вт\S*"
    r"|к?[мл][3/]\S*|куб\w*|kubi\w+|c[uú]bic[oi]s?|cubes|gallons?|barrels|\w*lit(?:r|er)(?:[aeioy]\w?)?|joules"
    r"|n(?:œ|oe)uds|nós|nodi|knop\w*|węzły|solmua|uzly|узл\w+|beaufort|\w*(?:kil[oó]|he[ck]t[oó]|milli)met\w*"
    r"|[km]af|bcm|tmc|mgd|m?mcft|mmc|percent|prozent|pct|cent[aie]\w*os?|c[eé]ntim\w+|eurocents?|centen|rappen"
    r"|grosze|coronas|couronnes|kronen|crowns|dinars?|ro?ubles?|lira|руб\S*|коп\S*|\S*(?:[千兆]瓦|ワット|立方|米/秒)\S*"
)
_SHORT_UNIT = (
    r"[kmg][a-z]?|[hc]l|\w?[kKMG][Ww](?:[a-zH]\w?)?|[MB]Us?|CV|HP|PS|DSF|LP[MD]|FPS|[A-Z]*M[23]|[а-я]{1,3}\.?"
    r"|(?i:[kmgtb]*(?:af|sfd|cum|cft|cm[dh]))"
)
_OTHER_SCRIPT = r"[^\W\x00-\u036f\u0400-\u052f\u1e00-\u1eff\u4e00-\u9fff]|[瓦度米秒]"
_A_TIME = rf"{TIMES}|hourly|daily|weekly|monthly|month|woche|giorno"
_FACTOR_KEY = r"(?:powerof\w+|unit|value)?multiplier|scal(?:e|ing)factor"


def doubt_in_header(header: str, has_known: bool) -> str:
    """`has_known` says that a unit was found in it, so that other words need not be one."""
    if re.search("[\x80-\xff]{3}|\ufffd|[ÂÃ][\x80-\xbf]", header) and not has_known:  # garbled, by a wrong encoding
        return header
    for text in in_brackets(header):
        if parse_unit(text.removeprefix("in ")) or is_currency(text) or zone_in(text):
            continue
        is_short = re.fullmatch(_SHORT_UNIT, text) and not NAMES_A_PRICE.search(header.lower())
        if _bears_on_unit(text, has_known, True) or (not has_known and (is_short or re.search(_OTHER_SCRIPT, text))):
            return text
    outside = re.sub(r"[\[(][^\[\]()]*[\])]|\b10+[ _](?=[kKMG][Ww]\b)", " ", header)  # `1000 kW` is a rating
    return header if _bears_on_unit(outside, has_known, False) else ""


def doubt_in_titles(titles: Titles, has_known: bool) -> str:
    """As in `Values in thousands`. A word after a number belongs to that number."""
    for key, value in facts_of(titles):
        is_one = value in ("1", "1.0", "none") or (value == "0" and "power" in key.lower())
        if re.fullmatch(_FACTOR_KEY, squeezed(key)) and not is_one:
            return f"{key}: {value}"
    text = re.sub(r"\S+://\S+|(?<![\w'])(?<![x×] )(?!0|1,?000 ?m)\d[\d.,]* *\S+", " ", "\n".join(lines_of(titles)))
    for phrase in re.split(r"[\n,;:：=()\[\]]|\s\s|\s-\s", text)[:2000]:
        before, unit, after = _around_unit(phrase)
        words = " ".join([*before, *after])
        scales_all = rf"(?:^|\b(?:in|en|em|w|в) )(?:{_MULTIPLIER}|miles de)(?: (?:of|de) \w+)?$|^values x 10+$"
        is_lower = not re.search(r"(?<=\w )[A-Z][a-z]+ \w", phrase)  # and so no name of a place
        if unit is None and re.search(scales_all, words):
            return phrase.strip()
        if not has_known and (_bears_on_unit(phrase, True, False) if unit else is_lower and _spells_a_unit(before)):
            return phrase.strip()
    return ""


def _spells_a_unit(words: list[str]) -> bool:
    return any(re.fullmatch(_SPELLED_UNIT, word) for word in words)


def _bears_on_unit(text: str, has_known: bool, is_in_brackets: bool) -> bool:
    before, unit, after = _around_unit(text)
    words = [*before, *after]
    if any(re.fullmatch(_MULTIPLIER, word) for word in words) or re.search(r"\b(?:x 1[0e]|en miles)", " ".join(words)):
        return True
    if unit is None:
        return not has_known and _spells_a_unit(words)
    last = next((word for word in reversed(before) if word not in ("de", "of", "di")), ",")
    if re.fullmatch(r"1e\d|10+|heures?|horas?|ore|uur", "".join(after)):
        return True
    # Volumes and energies are what publishers count in thousands, or give for a day.
    is_amount = unit.base in ("m3", "MWh", "per MW") or (unit.base == "m3/s" and not unit.name.endswith("/s"))
    if re.fullmatch(_SHORT_MULTIPLIER, last) and (is_amount or is_in_brackets or last[0].isdigit()):
        return not (last == "m" and "".join(before[-2:-1]).isdigit())  # a height
    if not is_in_brackets or not is_amount:
        return False
    is_per_time = any(re.fullmatch(_A_TIME, word) for word in after[:2])
    return is_per_time or (unit.base == "m3" and not re.fullmatch(rf"{REMARKS}|in|en|em|i|w|,|\w+(?:ed|ly|al)", last))


@lru_cache(maxsize=4096)
def _around_unit(text: str) -> tuple[list[str], Unit | None, list[str]]:
    """The longest known unit among a few words, with the plain words before and after it."""
    text = re.sub(r"(?:Thousand|Hundred|Million) (?=[A-Z][a-z]{2})|10+ [kM]W(?= \w)", "", text)  # a place, a rating
    text = re.sub(r"(?:[*×·]|(?<![a-z])x) ?(?=1[0e])", " x ", re.sub("[;:]", ",", plain(text)))
    text = re.sub(r"(?<=[^\W\d]{2})[-.](?!\d)|(?<=\bk)\W(?=m3)|(?<=千)(?=k)", " ", text)
    words = re.findall(r",|[^\s_,]+(?:,\d+)?", text)[:40]
    for count, first in product(range(min(len(words), 6), 0, -1), range(len(words))):
        some = words[first : first + count]
        unit = parse_unit(" ".join(some))
        is_counted = re.match(r"10+ (?!m3)|mm? k|mill ", " ".join(some))  # which only brackets make a unit
        if unit and unit.base not in ("m", "share") and len(some) == count and not is_counted:
            return words[:first], unit, words[first + count :]
    return words, None, []
