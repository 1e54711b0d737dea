"""Units that the lines above a table state, for one column or for all."""

import re
from collections.abc import Sequence
from functools import lru_cache

from hydromod.data.currencies import is_currency
from hydromod.data.readers.table import squeezed, words_of
from hydromod.data.readers.titles import Titles, facts_of, lines_of
from hydromod.data.readers.units.unknown import is_unit_like
from hydromod.data.units import Unit, parse_unit

UNIT_KEY = (
    r"(?:.*(?=uom)|ts|data|value|.*measure(?:ment)?|price|quantity|reported|parameter|variable|series|eng\w*"
    r"|m[ae](?:ss|ß))?(?:uom|units?\.?|einheit|unidade?|unit[éeàa]|enhe[td]|eenheid|jedno\w+|yksikkö|単位|单位)"
    r"(?:name|symbol|code|label|ofmeasure(?:ment)?|(?:d[ei])?m[ei](?:dida|sur[ae]))?"
)
_OPENS = ("in", "en", "(", "[", "unit", "units")
_IS_UNMISTAKABLE = re.compile(r"/|\bper\b|\b(?:k?cfs|cumecs?)\b|-1\b|^万?[kmg]wh?$", re.IGNORECASE)


def own_units(titles: Titles, names: Sequence[str]) -> list[Unit]:
    """From `electricity in kW`, `Wind speed units: m/s`, or a legend's line that begins with the column's name."""
    lines = lines_of(titles)
    for name in filter(None, names):
        for key, value in facts_of(titles):
            if re.fullmatch(re.escape(squeezed(name)) + UNIT_KEY, squeezed(key)) and (unit := named_unit(value)):
                return [unit]
        spelled = r"[\s_]+".join(map(re.escape, re.split(r"[\s_]+", name)))
        apart = r"\s" if re.search(r"\d", name) else r"\s*[:=]|\s\s|\s-\s"
        for line in lines:
            beside = re.search(rf"(?<!\w){spelled}\W{{0,2}}((?:in |en |[(\[])[^,;]*)", line, re.IGNORECASE)
            if beside and (units := _units_in(beside[1], first_only=True)):
                return list(units)
            if legend := re.match(rf"{spelled}(?:{apart})(.*)", line, re.IGNORECASE):
                # As in `Gage height, feet (Mean)`.
                pieces = map(parse_unit, re.split(r"[,;:(]|\s\s", legend[1]))
                if found := _units_in(legend[1]) or [unit for unit in pieces if unit]:
                    return list(found)
    return []


def declared_units(titles: Titles) -> list[Unit]:
    """From a key such as `Unit of measure`, or `quantity_Measurement_Unit_name`."""
    units = (named_unit(value, key) for key, value in facts_of(titles) if re.fullmatch(UNIT_KEY, squeezed(key)))
    return list(filter(None, units))


def mentioned_units(titles: Titles) -> list[Unit]:
    """From anywhere in the text, as in `Prices in EUR/MWh`."""
    keyed = [f"({value})" for key, value in facts_of(titles) if re.search(r"\b(?:units?|uom)\b", words_of(key))]
    lines = [*lines_of(titles), *keyed]
    return [unit for line in lines for unit in _units_in(line) if unit.base != "share" and unit.name != "m"]


def named_unit(text: str, key: str = "", any_word: bool = True) -> Unit | None:
    """The unit in a cell that is meant to hold one, known or not. A generating unit has a name such as `G1`."""
    if unit := ("price" in key.lower() and parse_unit(f"/{text}")) or parse_unit(text):  # a price's may be just MWh
        return unit
    is_word = re.fullmatch(r"[^\W\d_]+(?:[ /-][^\W\d_]+){0,2}", text) and text.islower() and " in " not in text
    is_none = text in ("none", "unknown", "all", "metric", "si", "n/a") or is_currency(text)
    return Unit(text) if is_unit_like(text) or (any_word and is_word and not is_none) else None


@lru_cache(maxsize=1024)
def _units_in(line: str, first_only: bool = False) -> tuple[Unit, ...]:
    """Those after `in` or a bracket, and rates and powers anywhere. A unit beside a number belongs to that number."""
    line = re.sub(r"\S+://\S+|(?:[(\[][^()\[\]]*[)\]]|Wh?)\s*(?:[:=]|\s)\s*[-+]?[\d.,]+(?=\s|$)|：|平均", " ", line)
    words = [word.rstrip(".") for word in re.findall(r"[^\s,;:=()\[\]'\"]+|[,;()\[\]]", line)]
    units, first = [], 0
    while first < (min(len(words), 3) if first_only else len(words)):
        before, longest = words[first - 1].lower() if first else "", words[first : first + 6]
        longest = longest[: next((place for place, word in enumerate(longest) if word in ",;()[]"), 6)]
        phrases = [" ".join(longest[:count]) for count in range(len(longest), 0, -1)]
        if before not in _OPENS:
            phrases = [phrase for phrase in phrases if _IS_UNMISTAKABLE.search(phrase)]
        phrase = next((phrase for phrase in phrases if parse_unit(phrase) or _is_unknown_rate(phrase)), "")
        if phrase and not (before[-1:].isdigit() or (phrase[0].isdigit() and before not in _OPENS)):
            units.append(parse_unit(phrase) or Unit(phrase))
        first += len(phrase.split()) or 1
    return tuple(units)


def _is_unknown_rate(phrase: str) -> bool:
    """`gal/min` or `gallons per minute`, but not `values per hour`."""
    parts = re.fullmatch(r"([^\s/]+)(/\S+| per \S+)", phrase)
    is_amount = parts and (parts[2][0] == "/" or is_unit_like(parts[1]) or parse_unit(parts[1]))
    return bool(is_amount) and is_unit_like(phrase)
