"""Time zones as headers and title lines name them."""

import re
from contextlib import suppress
from datetime import datetime
from functools import cache
from typing import NamedTuple
from zoneinfo import ZoneInfo, available_timezones

from hydromod.data.readers.table import squeezed, words_of
from hydromod.data.readers.titles import IS_ASIDE, Titles, facts_of, sentences_of
from hydromod.data.time import known_zone


class Abbreviation(NamedTuple):
    hours: int
    region: str | None = None  # the zone that uses it for a part of the year


_REGIONS = ["CET", "EET", "WET", "Europe/London", "Australia/Sydney", "Pacific/Auckland"]
_REGIONS += [f"America/{city}" for city in ("New_York", "Chicago", "Denver", "Los_Angeles")]
_CLOCKS = [datetime(2025, month, 1, tzinfo=ZoneInfo(zone)) for zone in _REGIONS for month in (1, 7)]
_FIXED = {"aest": 10, "jst": 9, "kst": 9, "awst": 8, "hst": -10, "brt": -3, "sast": 2, "msk": 3}
ABBREVIATIONS = {f"{at:%Z}".lower(): Abbreviation(int(f"{at:%z}"[:3]), str(at.tzinfo)) for at in _CLOCKS}
ABBREVIATIONS |= {"mez": ABBREVIATIONS["cet"], "mesz": ABBREVIATIONS["cest"]}
ABBREVIATIONS |= {name: Abbreviation(_FIXED.get(name, 0)) for name in ("z", "utc", "gmt", *_FIXED)}
_AREAS = "Africa|America|Asia|Atlantic|Australia|Canada|Etc|Europe|Indian|Pacific|US"
_AMERICAN = {"eastern": "E", "central": "C", "mountain": "M", "pacific": "P"}
_SPELLED_OUT = {
    r"central europe(?:an)?|mitteleuropäische|w\. europe|romance(?= standard)": "CET",
    "eastern european": "EET",
    "western european": "WET",
    "universal|greenwich mean": "UTC",
    "british summer|uk(?: local)?(?= time)": "Europe/London",
    "aus(?:tralian)? eastern standard": "AEST",
    "aus(?:tralian)? eastern(?: daylight)?(?= time)": "AEDT",
    "aus(?:tralian)? central standard": "UTC+09:30",
    "aus(?:tralian)? central(?: daylight)?(?= time)": "Australia/Adelaide",
    "aus(?:tralian)? western(?: standard)?(?= time)": "AWST",
    "new zealand standard": "NZST",
    "new zealand(?: daylight)?(?= time)": "NZDT",
    "japan(?: standard)?(?= time)": "JST",
    "india(?:n)?(?: standard)?(?= time)": "Asia/Kolkata",
    "(?:china(?: standard)?|beijing)(?= time)": "Asia/Shanghai",
    "alaska(?: daylight)?(?= time)": "America/Anchorage",
    "atlantic(?: daylight)?(?= time)": "America/Halifax",
    "atlantic standard": "UTC-04:00",
    **{f"{name} standard(?= time)": f"{letter}ST" for name, letter in _AMERICAN.items()},
    **{f"{name}(?: daylight| prevailing)?(?= time)": f"{letter}DT" for name, letter in _AMERICAN.items()},
}
_ZONE = r"(?:time ?|zeit|tijd|tids)zone?|\btz\b|(?:zona|[fh]uso) h?orari[ao]|fuseau(?: horaire)?|czasowa|pasmo"
_OTHER_ZONES = "ist|sgt|hkt|ict|pkt|npt|clt|cot|wat|eat|trt|(?:ak|ac|a|n)[sd]t|wib|wita|irst|gst|myt|pht|lst|hec"
_NO_PLACE = (  # words that stand where the name of a clock could
    r"(?i:lo[ck]al|ortszeit|real|lead|start|begin|end|from|to\b|date|day|hour|time|min|unix|epoch|iso|valid|run|scada"
    r"|delivery|interval|period|mtu|h[eb]\b|ms\b|in[ií]ci|fi[nm]|t[eé]rmin|entr|lect|d[eé]but|merca|publi|[dymh]{2}"
    r"|aa|jj|tt|gg|anfang|von|bis|desde|hasta|\w+(?:ment|ing|ion|ed)\b)"
)
_PLACE = rf"(?!{_NO_PLACE})[A-ZÁÉ]\w+"
_OTHER_CLOCK = re.compile(
    r"(?i:(?:standard|daylight|summer|winter|prevailing|solar|market) time\b(?! ?series| unit))"
    r"|\b[A-Z]\w+(?:ian|ish|ese|ean|can|ern) (?:local )?[Tt]ime\b(?! ?[Ss]eries)|\b\w+sk tid\b"
    rf"|\b(?:[Aa]ll times|(?:[Tt]imes|[Ss]tamps|[Tt]imestamps|hours) (?:shown )?(?:are|in)|[Tt]imes:) (?![AI]T){_PLACE}"
    rf"|(?<!p[oae]r )\b(?:Hor[aá](?:rio)?|hora|[Hh]eure|[Oo]ra) (?:(?:local )?(?:del?|d[oi]) {_PLACE}|ofi\w+"
    r"|peninsular|l[eé]gale?|solare?|est[aá]ndar|normale|\w+(?:iana|aise)\b)|北京时间|日本時間|標準時|한국시간"
    rf"|(?:(?i:time|hour|stamp|zeit|hora)s?\b.{{0,25}}?|\bin )\b(?:{_OTHER_ZONES.upper()})\b"
    r"|(?i:(?:sommer|winter|normal)(?:zeit|tid)|московск\w+ врем|врем\w+ московск|\bмск\b)"
)
_CLOCK_IN_A_TITLE = re.compile(  # in a header, these would as well be a `Sample time`
    rf"{_OTHER_CLOCK.pattern}|\b{_PLACE}(?: [A-Z]\w+)? (?:local )?(?:[Tt]ime|Zeit|tid|tijd|aika)(?=\s*(?:$|[.,;)]))"
    rf"|^(?:Hora|Ora) {_PLACE}$"
)
_NO_SUMMER_TIME = (
    r"(?i)\b(?:not?|without|ohne|keine)\b[\w ]{0,16}(?:dst|daylight|summer time|sommerzeit)|winterzeit"
    r"|[CEW]ET all year|MEZ.{0,3}ganzjährig|ganzjährig.{0,4}MEZ"
)
_NOT_QUITE_UTC = r"(?:not|behind|ahead of|from) (?:UTC|GMT)|(?:UTC|GMT)(?: minus| plus|[-+]\d+(?:/[-+]| in winter))"
_PREVAILING = {"ept": "edt", "cpt": "cdt", "mpt": "mdt", "ppt": "pdt"}
_SAYS_ZONE = rf"(?:{_ZONE}|\b(?:time|hour|date|stamp)s?\b[a-z ]{{0,25}}? in\b)"


def fixed_zone(seconds: int) -> str:
    hours, minutes = divmod(abs(seconds) // 60, 60)
    return f"UTC{'-' if seconds < 0 else '+'}{hours:02}:{minutes:02}" if seconds else "UTC"


@cache
def _by_city() -> dict[str, str]:
    zones = (zone for zone in sorted(available_timezones()) if re.match(f"(?!Etc|US|Canada)(?:{_AREAS})/", zone))
    return {zone.rpartition("/")[2]: zone for zone in zones if not zone.endswith(("North", "South", "West", "Center"))}


def zone_in(text: str) -> str | None:
    """The zone that a time column's header, or a few words, name."""
    for name, short in _SPELLED_OUT.items():
        text = re.sub(rf"(?<![a-z])(?:{name})(?! ?time ?series)", f" {short} ", text, flags=re.IGNORECASE)
    for name in re.findall(rf"\b(?:{_AREAS})(?:/[\w+-]+)+", text, re.IGNORECASE):
        with suppress(ValueError):
            return known_zone(name)
    # Windows gives a zone's winter offset, and its cities.
    cities = re.findall(r"\((?:UTC|GMT)[-+\d:]*\) ([A-Z].*)", text)
    cities = re.findall(r"[A-Z][a-z]+", "".join(cities)) or re.findall(r"([A-Z][a-z]+) (?:local )?time\W*$", text)
    if city := next((city for city in cities if city in _by_city()), None):
        return _by_city()[city]
    offset = re.search(r"(?:utc|gmt) ?([-+−]) ?(1[0-4]|0?\d)(?::?([0-5]\d))?(?!\d)", text, re.IGNORECASE)
    words = [_PREVAILING.get(word, word) for word in words_of(text).split()]
    found = [ABBREVIATIONS[word] for word in words if word in ABBREVIATIONS and word != "z"]
    regions = [name for name in found if name.region]
    # In Europe "CET" stands for the clock on the wall. Elsewhere "EST" is chosen to keep one offset all year.
    if regions and (not offset or len(regions) > 1):
        keeps_offset = len(regions) == 1 and re.search(r"\b(?:[ecmp]|nz)st\b", " ".join(words))
        return fixed_zone(regions[0].hours * 3600) if keeps_offset else regions[0].region
    if offset:
        return fixed_zone((int(offset[2]) * 3600 + int(offset[3] or 0) * 60) * (1 if offset[1] == "+" else -1))
    if found:
        return fixed_zone(found[0].hours * 3600)
    return "UTC" if re.search("^utc|utc$", squeezed(text)) else None


def zone_for_column(titles: Titles, header: str) -> str | None:
    """The zone in a title such as `local_time in Europe/Amsterdam`."""
    pattern = rf"(?<!\w)(?<!local ){re.escape(header)} in ([^,;]+)"
    said = (re.search(pattern, cell, re.IGNORECASE) for row in titles for cell in row)
    return next(filter(None, (zone_in(match[1]) for match in said if match)), None)


def is_zone_key(text: str) -> bool:
    return re.search(rf"(?:{_ZONE}|time standard|(?:utc|gmt|zone) offset(?: \w+)?)$", words_of(text)) is not None


def other_zone_in(header: str) -> str:
    """A time column's header, if it names a clock that `zone_in` does not know."""
    names_a_place = re.search(rf"[(\[](?:{_PLACE}|[-+]\d)", header) or _OTHER_CLOCK.search(header)
    is_short = re.search(rf"\b(?:{_OTHER_ZONES}|[pemc]t)$", words_of(header))
    return repr(header) if (names_a_place or is_short) and not zone_in(header) else ""


def zone_in_titles(titles: Titles) -> tuple[str | None, str]:
    """The zone that the lines above a table give for all its times, or else what they say that is not plain."""
    facts = [(words_of(key), value) for key, value in facts_of(titles) if is_zone_key(key)]
    facts = [fact for fact in facts if zone_in(fact[1]) or not re.match("(?i)(?:hora )?lo[ck]al(?! st)", fact[1])]
    # Where the site's zone stands beside the data's, the stamps are in the data's.
    facts = [fact for fact in facts if not re.search("site|local|station", fact[0])] or facts
    offsets = {_offset_zone(*fact) for fact in facts} - {None}
    # A name also gives the summer time, but Open-Meteo's stamps keep its `utc_offset_seconds` all year.
    named = {zone_in(_first_of(value)) or _offset_zone(key, value) for key, value in facts} - {None}
    zones = offsets if offsets and any("seconds" in key for key, _ in facts) else named
    zones = (zones - offsets or zones) if len(offsets) == 1 else zones
    sentences = sentences_of(titles)
    zones = zones or {zone for sentence in sentences for zone in _zones_in_prose(sentence)} - {None}
    said = [sentence for sentence in sentences if not IS_ASIDE.search(sentence)]
    is_fixed = all(str(zone).startswith("UTC") for zone in zones)
    if against := [line for line in said if re.search(_NOT_QUITE_UTC if is_fixed else _NO_SUMMER_TIME, line)]:
        return None, repr(against[0])
    if len(zones) == 1:
        return zones.pop(), ""
    others = [value for _, value in facts] + [found[0] for found in map(_CLOCK_IN_A_TITLE.search, said) if found]
    return None, " and ".join(sorted(map(str, zones)) or map(repr, others[:1]))


def _offset_zone(key: str, value: str) -> str | None:
    if "seconds" in key:
        return fixed_zone(int(value)) if re.fullmatch(r"-?[0-4]?\d{1,4}", value) else None
    parts = re.fullmatch(r"([-+]?)(1[0-4]|0?\d)(?::?([0-5]\d)|([.,]\d\d?))?(?: ?h(?:ours?)?)?", value)
    if not parts or "minutes" in key:
        return None
    hours = int(parts[2]) + int(parts[3] or 0) / 60 + float((parts[4] or "0").replace(",", "."))
    return fixed_zone(round(hours * 3600) * (-1 if parts[1] == "-" else 1))


def _first_of(words: str) -> str:
    """In `UTC, not CET` the first is meant."""
    return re.split(r"[,;]|\b[Nn]ot\b", words.lstrip(",; "))[0]


def _zones_in_prose(line: str) -> set[str | None]:
    """The time of the export itself says nothing."""
    line = re.sub(r"\b(?:[Ww]est|[Ww]et|[Ee]st)\b", "", line)  # words, not zones
    said = re.findall(rf"{_SAYS_ZONE}(.{{0,40}})", line, re.IGNORECASE)
    has_clock = re.search(r"(?<![-+\d])\d\d?:\d\d", line)
    if not has_clock:
        said += re.findall(r"[(\[]((?!WEST)[A-Z]{3,4}(?:/[A-Z]{3,4}|[-+][\d:]+)?)[)\]]", line)
        said += re.findall(r"\b(?:times?|hours?|(?:time)?stamps?|zeit\w*)\b(.{0,40})", line, re.IGNORECASE)
        said += re.findall(r"^\W*(\S{3,30})\s*$", line)
    zones = {zone_in(_first_of(words)) for words in said} - {None}
    if zones or IS_ASIDE.search(line):
        return zones
    said = re.findall(r"(?:[^\W\d]+\.? ){1,3}time\b(?! ?series)", line, re.IGNORECASE)
    if not has_clock:
        said += re.findall(rf"\b(?:UTC|GMT|CET|MEZ)\b.{{0,8}}|(?<!\S)(?:{_AREAS})/\S+", line)
    return {zone_in(_first_of(words)) for words in said}
