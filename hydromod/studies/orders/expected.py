"""What the plant is expected to do once all its orders stand, with no more trading counted on."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np

from hydromod.core import Case, Columns
from hydromod.horizon.recovery import outside_their_limits
from hydromod.model.actuals import offer_price, reserve_markets, with_orders_of
from hydromod.model.audit import Audit, audit_schedule
from hydromod.model.description import describe, plant_tables
from hydromod.operation.balance import missed_mw
from hydromod.operation.day_plan import gate_plan
from hydromod.operation.limit_orders import offers_taken_up_to
from hydromod.operation.run_state import without_unused_gates
from hydromod.operation.strategies.bidders import WindForecast
from hydromod.operation.view import View
from hydromod.spec import Array

if TYPE_CHECKING:
    import pandas as pd

NOISE_MW = 0.005  # below what a meter or an operator's order shows
USUAL_SHARE = 0.05  # of the position: less than a forecast errs by
USUAL_UNHELD = 0.01  # of an offer


@dataclass
class Expected:
    """From the view's `now` to the end of the steps that it bids for."""

    view: View
    case: Case
    columns: dict[str, Array]
    audit: Audit

    @classmethod
    def of(cls, view: View, offer_prices: Mapping[str, Array], lookahead_hours: float) -> "Expected":
        markets, steps = list(view.feeds.bids), range(view.now, view.bidding.stop)
        plant = without_unused_gates(view.plant, WindForecast())
        view = replace(view, plant=plant, position_markets=markets, gate=None)
        plan = gate_plan(view, lookahead_hours, wind=lambda case: case)
        columns = {name: values[: len(steps)] + 0.0 for name, values in plan.columns.items()}
        case = _within_the_plans_limits(view.expected_plant(steps), plan.case)
        case = with_orders_of(case, columns | _asked_prices(case, offer_prices, steps), markets)
        return cls(view, case, columns, audit_schedule(case, columns))

    @cached_property
    def undelivered(self) -> dict[str, Array]:
        """By column and step: sales that fall short, purchases that cannot be taken, and reserve that is not held."""
        found = {name: mw for name, mw in self.columns.items() if name.endswith("_shortfall_mw")}
        for name in (*self.view.feeds.bids, *self.view.contracts):
            if not self.view.part(name).speculate:
                mw = missed_mw(self.case, self.columns, name)
                found |= {f"{name}.deficit_mw": -mw, f"{name}.surplus_mw": mw}
        return {name: np.where(mw > NOISE_MW, mw, 0.0) for name, mw in found.items() if (mw > NOISE_MW).any()}

    @cached_property
    def _wind_lost_mw(self) -> Array:
        """Since the day-ahead forecast. What that leaves undelivered is an ordinary imbalance."""
        farms: list[Any] = [self.case.parts[name] for name in self.view.farms]
        forecast_mw = self.view.wind_forecast_mw(range(self.view.now, self.view.bidding.stop))
        return np.maximum(forecast_mw - sum(farm.availability_mw() for farm in farms), 0)

    def warnings(self) -> Iterator[str]:
        time, delivery = self.case.time, self.view.bidding.start - self.view.now
        spans = {" before these orders deliver": range(delivery), "": range(delivery, time.steps)}
        for column, mw in self.undelivered.items():
            name, _, kind = column.rpartition(".")
            if kind.endswith("_shortfall_mw"):
                if (matters := mw > USUAL_UNHELD * self.columns[column.replace("_shortfall_mw", "_mw")]).any():
                    how_much = f"{column} is up to {mw.max():.3g}, from {time.label(int(matters.argmax()))}"
                    yield f"the plan cannot hold the reserve that is sold: {how_much}"
                continue
            position_mw = self.columns.get(f"{name}.position_mw", self.columns[f"{name}.bid_mw"])
            unusual_mw = np.maximum(mw - self._wind_lost_mw, 0) if kind == "deficit_mw" else mw
            for when, steps in spans.items():
                if unusual_mw[steps].sum() > USUAL_SHARE * abs(position_mw[steps]).sum():
                    mwh = f"{time.hours * mw[steps].sum():,.1f} MWh"
                    what = f"falls {mwh} short of" if kind == "deficit_mw" else f"must give {mwh} more than"
                    first = time.label(steps[(mw[steps] > 0).argmax()])
                    yield f"on the forecast, the plant {what} its position in {name}{when}, from {first}"
        own = self.view.expected_plant(range(self.view.now, self.view.bidding.stop))
        for state in outside_their_limits(own):
            level = self.columns[state.key]
            is_back = abs(level - level.clip(state.least, state.most)) <= 1e-5 * state.scale
            when = f"by {own.time.label(is_back.argmax() + 1)}" if is_back.any() else "after the plan's end"
            yield f"{state.name} is outside its limits, and returns as fast as it can: {when}"
        yield from (f"the audit of the plan failed: {failure}" for failure in self.audit.failures)

    def facts(self, first: int = 0) -> dict[str, Any]:
        """For a summary, which describes the plan from a step on."""
        mwh = {name: self.case.time.hours * float(mw.sum()) for name, mw in self.undelivered.items()}
        case, columns = self._from(first)
        return {"undelivered_mwh": mwh, "audit": self.audit.summary(), **describe(case, [columns])}

    def tables(self, name: str, first: int = 0) -> dict[str, "pd.DataFrame"]:
        import pandas as pd

        case, columns = self._from(first)
        # Water values under fixed orders are those of missing them.
        shown = {key: values for key, values in columns.items() if not key.endswith(".water_value")}
        tables = {name: pd.DataFrame(shown, case.time.index)}
        tables |= {key: table for key, table in plant_tables(case, [columns]).items() if key == "store_limits"}
        if self.undelivered:
            tables["undelivered"] = pd.DataFrame(self.undelivered, self.case.time.index)
        return tables

    def _from(self, first: int) -> tuple[Case, Columns]:
        columns = {name: values[first:] for name, values in self.columns.items()}
        case = self.view.expected_plant(range(self.view.now + first, self.view.bidding.stop))
        levels = {name: float(self.columns[state.key][first - 1]) for name, state in case.states.items() if first}
        return with_orders_of(case, columns, self.view.position_markets).starting_at(levels), columns


def _within_the_plans_limits(case: Case, planned: Case) -> Case:
    """Those of a store on its way back to its own."""
    for state in outside_their_limits(case):
        limits = {field: vars(planned.parts[state.part]).get(field) for field in state.limit_fields}
        series = {field: it[: case.time.steps] for field, it in limits.items() if isinstance(it, np.ndarray)}
        case = case.with_fields(state.part, **series)
    return case


def _asked_prices(case: Case, offer_prices: Mapping[str, Array], steps: range) -> dict[str, Array]:
    """By column. An offer that came with no price earns the market's."""
    asked = {}
    for rule in (rule for rule in reserve_markets(case) if rule.pricing):
        for side in rule.free_sides:
            column = f"{rule.name}.{offer_price(side)}"
            given = offer_prices.get(column, np.full(steps.stop, np.nan))[steps.start : steps.stop]
            asked[column] = np.where(np.isnan(given), offers_taken_up_to(rule, side, case), given)
    return asked
