"""Durations, written as `15min` or `2h`."""

import re
from datetime import timedelta
from typing import Annotated, Any

from pydantic import BeforeValidator, PlainSerializer, WithJsonSchema

from hydromod.spec.quoting import brief

_SECONDS = {"d": 86400, "h": 3600, "min": 60, "s": 1}
_SPELLINGS = {"d": "d|days?", "h": "h|hrs?|hours?", "min": "m|mins?|minutes?", "s": "s|secs?|seconds?"}


def parse_duration(value: Any) -> timedelta:
    """Read text such as `15min`, `2h` or `1h 30min`, in any letter case."""
    if isinstance(value, timedelta) and value >= timedelta(0):
        return timedelta(seconds=value.total_seconds())
    text = str(value).strip().lower()
    if text == "0":
        return timedelta(0)
    part = r"(\d{1,7}(?:\.\d+)?)\s*([a-z]+)\s*"
    if re.fullmatch(f"(?:{part}){{1,4}}", text):
        seconds = [
            float(number) * _SECONDS[unit]
            for number, word in re.findall(part, text)
            for unit, spellings in _SPELLINGS.items()
            if re.fullmatch(spellings, word)
        ]
        if len(seconds) == len(re.findall(part, text)):
            return timedelta(seconds=sum(seconds))
    if re.search(r"\d{8} *[a-z]", text):
        raise ValueError(f"{brief(value)} is too long: a duration has at most 7 digits")
    raise ValueError(f"should be a duration with its unit, such as 15min or 2h, not {brief(value)}")


def format_duration(duration: timedelta) -> str:
    seconds = duration.total_seconds()
    for unit in ("h", "min", "s"):
        if seconds % _SECONDS[unit] == 0:
            return f"{int(seconds // _SECONDS[unit])}{unit}"
    return f"{seconds:f}s"


Duration = Annotated[
    timedelta,
    BeforeValidator(parse_duration),
    PlainSerializer(format_duration),
    WithJsonSchema({"anyOf": [{"type": "string", "pattern": r"^\s*[0-9]"}, {"const": 0}], "examples": ["15min", "2h"]}),
]
