"""Spinning reserve: an offer that is always sold, to a load in place of a market, and earns nothing."""

from typing import Any

from hydromod.components.markets.reserve.offer import SIGN
from hydromod.components.markets.reserve.reserve_market import ReserveMarket


class Spinning(ReserveMarket, abstract=True):
    """What a `reserve` rule with `machines` is built and audited as."""

    @classmethod
    def of(cls, name: str, **fields: Any) -> "Spinning":
        return cls.model_construct(name=name, **{key: value for key, value in fields.items() if value is not None})

    @property
    def sides(self) -> list[str]:
        return [side for side in SIGN if not isinstance(getattr(self, f"{side}_mw"), str)]

    def common_columns(self) -> list[str]:
        return []
