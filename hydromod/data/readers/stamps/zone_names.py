"""Time zones as headers and title lines name them."""

import re
from collections.abc import Sequence
from contextlib import suppress
from functools import cache
from typing import NamedTuple
from zoneinfo import available_timezones

from hydromod.data.readers.table import squeezed, words_of
from hydromod.data.readers.titles import facts_of, lines_of
from hydromod.data.time import known_zone


class Abbreviation(NamedTuple):
    hours: int
    region: str | None = None  # the zone that uses it for a part of the year


_SEASONS = {
    ("cet", "cest"): (1, "CET"),
    ("mez", "mesz"): (1, "CET"),
    ("eet", "eest"): (2, "EET"),
    ("wet", "west"): (0, "WET"),
    ("gmt", "bst"): (0, "Europe/London"),
    ("est", "edt"): (-5, "America/New_York"),
    ("cst", "cdt"): (-6, "America/Chicago"),
    ("mst", "mdt"): (-7, "America/Denver"),
    ("pst", "pdt"): (-8, "America/Los_Angeles"),
    ("aest", "aedt"): (10, "Australia/Sydney"),
    ("nzst", "nzdt"): (12, "Pacific/Auckland"),
}
_FIXED = {"jst": 9, "kst": 9, "awst": 8, "hst": -10, "brt": -3, "sast": 2, "msk": 3}
ABBREVIATIONS = {
    **{
        name: Abbreviation(hours + summer, zone)
        for pair, (hours, zone) in _SEASONS.items()
        for summer, name in enumerate(pair)
    },
    **{name: Abbreviation(hours) for name, hours in {"z": 0, "utc": 0, "gmt": 0, "aest": 10, **_FIXED}.items()},
}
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
_ZONE_KEY = re.compile(
    r"(?:time ?zone|\btz|zeitzone|zona horaria|fuseau(?: horaire)?|(?:utc|gmt|zone) offset(?: \w+)?)$"
)
_IS_ASIDE = re.compile(
    r"creat|generated|publi|updat|issued|modif|export|download|retriev|printed|contact", re.IGNORECASE
)
_PREVAILING = {"ept": "edt", "cpt": "cdt", "mpt": "mdt", "ppt": "pdt"}
_SAYS_ZONE = (
    r"(?:time ?zone|zeitzone|zona horaria|fuseau(?: horaire)?|\btz\b|\b(?:time|hour|date|stamp)s?\b[a-z ]{0,25}? in\b)"
)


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
        is_standard = len(regions) == 1 and any(pair[0] in words and pair[1] not in words for pair in _SEASONS)
        keeps_offset = is_standard and "/" in str(regions[0].region) and "bst" not in words
        return fixed_zone(regions[0].hours * 3600) if keeps_offset else regions[0].region
    if offset:
        return fixed_zone((int(offset[2]) * 3600 + int(offset[3] or 0) * 60) * (1 if offset[1] == "+" else -1))
    if found:
        return fixed_zone(found[0].hours * 3600)
    return "UTC" if re.search("^utc|utc$", squeezed(text)) else None


def zone_for_column(titles: Sequence[Sequence[str]], header: str) -> str | None:
    """The zone in a title such as `local_time in Europe/Amsterdam`."""
    pattern = rf"(?<!\w)(?<!local ){re.escape(header)} in ([^,;]+)"
    said = (re.search(pattern, cell, re.IGNORECASE) for row in titles for cell in row)
    return next(filter(None, (zone_in(match[1]) for match in said if match)), None)


def is_zone_key(text: str) -> bool:
    return _ZONE_KEY.search(words_of(text)) is not None


def zone_in_titles(titles: Sequence[Sequence[str]]) -> tuple[str | None, str]:
    """The zone that the lines above a table give for all its times, or else what they say that is not plain."""
    facts = [(words_of(key), value) for key, value in facts_of(titles) if is_zone_key(key)]
    # Where the site's zone stands beside the data's, the stamps are in the data's.
    facts = [fact for fact in facts if not re.search("site|local|station", fact[0])] or facts
    offsets = {_offset_zone(*fact) for fact in facts} - {None}
    # A name also gives the summer time, but Open-Meteo's stamps keep its `utc_offset_seconds` all year.
    named = {zone_in(_first_of(value)) or _offset_zone(key, value) for key, value in facts} - {None}
    zones = offsets if offsets and any("seconds" in key for key, _ in facts) else named
    zones = (zones - offsets or zones) if len(offsets) == 1 else zones
    zones = zones or {zone for line in lines_of(titles) for zone in _zones_in_prose(line[:1000])} - {None}
    if len(zones) == 1:
        return zones.pop(), ""
    return None, " and ".join(sorted(map(str, zones)) or [repr(value) for _, value in facts[:1]])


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
    if zones or _IS_ASIDE.search(line):
        return zones
    said = re.findall(r"(?:[^\W\d]+\.? ){1,3}time\b(?! ?series)", line, re.IGNORECASE)
    if not has_clock:
        said += re.findall(rf"\b(?:UTC|GMT|CET|MEZ)\b.{{0,8}}|(?<!\S)(?:{_AREAS})/\S+", line)
    return {zone_in(_first_of(words)) for words in said}
