"""What an exchange asks of an order, in the day-ahead auction and in each later one."""

from collections.abc import Iterator, Mapping
from typing import Annotated, Any, Literal

from pydantic import Field, PlainValidator

from hydromod.components.markets.bid_curve import BidCurve
from hydromod.core.part import HasSeries
from hydromod.errors import Fault
from hydromod.spec import NonNegative, Number, Positive, brief

AUTO = "auto"


def _curve_or_auto(value: Any) -> BidCurve | str:
    if isinstance(value, Mapping):
        return BidCurve(**{str(key): each for key, each in value.items()})
    if isinstance(value, BidCurve):
        return value
    if isinstance(value, str) and value.strip().lower() == AUTO:
        return AUTO
    raise ValueError(f"should be auto, or such as {{prices: [0, 40, 80]}}, not {brief(value)}")


CurveOrAuto = Annotated[Any, PlainValidator(_curve_or_auto, json_schema_input_type=BidCurve | Literal["auto"])]


class Exchange(HasSeries):
    """Backtests and the daily job keep to these. A solve knows its prices, and does not round."""

    bid_curve: CurveOrAuto | None = None
    """Order a quantity at each of some prices: `{prices: [0, 40, 80], shape: steps}`, or `auto` to let a backtest's
    strategy choose them. Absent: orders are for any price."""
    lot_mw: NonNegative = 0.0
    """The orders of backtests and the daily job are whole lots."""
    price_floor: Number | None = None
    """The exchange's lowest price, at which a curve begins."""
    price_cap: Number | None = None
    """Its highest price, at which a curve ends."""
    price_tick: Positive = 0.01
    """The least difference between two prices of a curve."""
    max_curve_points: Annotated[int, Field(ge=4)] = 200
    """The most points of a curve. A step takes two."""

    def exchange_faults(self) -> Iterator[Fault]:
        floor, cap = self.price_floor, self.price_cap
        if floor is not None and cap is not None and floor >= cap:
            yield Fault(("price_floor",), f"{floor:g} should be below price_cap {cap:g}")
        elif isinstance(self.bid_curve, BidCurve) and (cause := self.beyond_the_limits(self.bid_curve.prices)):
            yield Fault(("bid_curve", "prices"), cause)

    def beyond_the_limits(self, prices: Any) -> str:
        """What is wrong with a curve's rising prices, if anything."""
        if self.price_floor is not None and prices[0] < self.price_floor:
            return f"{prices[0]:g} is below price_floor {self.price_floor:g}"
        if self.price_cap is not None and prices[-1] > self.price_cap:
            return f"{prices[-1]:g} is above price_cap {self.price_cap:g}"
        return ""
