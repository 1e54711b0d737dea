"""The options that give a running plant's state and position."""

import re
from dataclasses import dataclass
from typing import Annotated, Any

import typer

from hydromod.cli.options import option
from hydromod.data.files import PLAIN_NUMBER
from hydromod.errors import InputError

PAST = "A table of what happened, such as a schedule or a SCADA export. It gives the whole state."
LEVEL = "What a store holds: in MWh or m³, or a gauge's metres as 612.4m. It sets or corrects one level."
POSITION = (
    "What is sold already: earlier orders, a file of the net position, or a number of MW that holds until the day of "
    "delivery. May be repeated."
)
NONE = "An earlier auction or reserve market in which nothing was traded. May be repeated."
AT = "The local time of the state, such as now, 09:00 or 2025-03-03 09:00. Default: the past's end, or the gate."


@dataclass
class Live:
    past: Annotated[str | None, option("FILE", PAST)] = None
    levels: Annotated[list[str] | None, typer.Option("--level", metavar="STORE=AMOUNT", help=LEVEL)] = None
    at: Annotated[str | None, option("TIME", AT)] = None
    position: Annotated[list[str] | None, option("FILE|MW", POSITION)] = None
    none: Annotated[list[str] | None, option("NAME", NONE)] = None

    def arguments(self) -> dict[str, Any]:
        sold = [float(each) if PLAIN_NUMBER.fullmatch(each) else each for each in self.position or []]
        if sum(isinstance(each, float) for each in sold) > 1:  # which Python's list would read as a series
            raise InputError("--position has several numbers. Give one, or a file")
        levels = _levels(self.levels or [])
        return {"past": self.past, "levels": levels, "at": self.at, "position": sold or None, "none": self.none or ()}


def _levels(texts: list[str]) -> dict[str, float | str]:
    levels: dict[str, float | str] = {}
    for text in texts:
        store, _, amount = (each.strip() for each in text.rpartition("="))
        if not (store and PLAIN_NUMBER.fullmatch(re.sub(r"\s*m$", "", amount))) or store in levels:
            raise InputError(f"--level takes STORE=AMOUNT once for each store, such as upper=120.5, not '{text}'")
        levels[store] = amount if amount.endswith("m") else float(amount)
    return levels
