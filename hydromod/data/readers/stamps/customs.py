"""What a market's rules fix, so that its files do not say it. A market is known by a pair of its headers."""

import re
from typing import NamedTuple

from hydromod.data.readers.table import squeezed
from hydromod.data.track import MINUTE


class Custom(NamedTuple):
    market: str
    headers: tuple[str, str]
    zone: str
    date_order: str
    at_end: bool = False
    period: int | None = None


_AEMO = ("settlementdate|intervaldatetime", "regionid|duid|rrp|totaldemand|(semi)?scheduled(demand|generation).*")
_ELEXON = ("settlement(date|day)", "settlementperiod")
_CUSTOMS = [
    Custom("Great Britain's market", _ELEXON, "Europe/London", "dmy", period=30 * MINUTE),
    Custom("Australia's market", _AEMO, "UTC+10:00", "dmy", at_end=True),
    Custom("the market of Texas", ("deliverydate|operday", "dstflag|repeatedhourflag"), "America/Chicago", "mdy"),
]


def custom_of(headers: list[str]) -> Custom | None:
    names = [squeezed(header) for header in headers]
    for custom in _CUSTOMS:
        if all(any(re.fullmatch(pattern, name) for name in names) for pattern in custom.headers):
            return custom
    return None
