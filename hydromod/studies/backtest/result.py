"""What a backtest gives."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from datetime import date
from functools import cached_property
from math import ceil
from pathlib import Path
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from hydromod.components.markets.imbalance import PENALTY_TERM
from hydromod.core import Case, Columns
from hydromod.migrations import SAVED_FORMAT
from hydromod.model.actuals import reserve_markets
from hydromod.model.audit import ACTUAL, Audit
from hydromod.model.description import describe, plant_tables
from hydromod.model.storage import storage
from hydromod.operation.limit_orders import MadeCurve, curves_table
from hydromod.operation.strategies.no_storage import has_inflow, has_own_carriers
from hydromod.report.pages import Tables
from hydromod.report.run import Reported
from hydromod.report.text import visible
from hydromod.solvers.gap import ROUNDING
from hydromod.spec import Array
from hydromod.studies.backtest import profit_split

if TYPE_CHECKING:
    import pandas as pd
    import plotly.graph_objects as go


def settled_objective(audit: Audit) -> float:
    """With each imbalance at its real price, and not at the penalty that plans count."""
    return audit.objective - sum(terms.get(PENALTY_TERM, 0.0) for terms in audit.terms.values())


def baseline_label(case: Case) -> str:
    """What pages call the plant without storage."""
    giving = [part for part in case.components.values() if "power" in part.gives and not part.passes_power]
    is_wind = {part.kind for part in giving if part not in storage(case)} == {"wind"}
    return "wind alone" if is_wind and not (has_inflow(case) or has_own_carriers(case)) else "no storage"


class Baseline(NamedTuple):
    cash_by_step: Array
    objective: float
    status: str = ""
    imbalance_mwh: float = 0.0

    @classmethod
    def of(cls, audit: Audit, status: str = "", imbalance_mwh: float = 0.0) -> "Baseline":
        return cls(audit.cash_by_step, settled_objective(audit), status, imbalance_mwh)

    @property
    def profit(self) -> float:
        return float(self.cash_by_step.sum())


@dataclass(eq=False, repr=False)
class Backtest(Reported):
    """What one strategy really earned. All money is counted by the audit, from the schedule and the true series."""

    case: Case
    """What happened: the actual series over the steps that were run, and the bids."""
    columns: Columns
    audit: Audit
    bid: str
    operate: str
    gate: str
    steps_by_day: Mapping[date, range]
    seconds: float
    stopped: str | None = None
    """Why the run ended early, if it did."""
    notes: list[str] = field(default_factory=list)
    perfect_foresight: Baseline | None = None
    wind_alone: Baseline | None = None
    paper: str | None = None
    """The paper whose method this is, if any."""
    method: str = ""
    """What that method does, in a sentence or two."""
    made_curves: list[MadeCurve] = field(default_factory=list)

    @property
    def label(self) -> str:
        return self.paper or (self.operate if self.bid == "none" else f"{self.bid} + {self.operate}")

    @property
    def is_complete(self) -> bool:
        return self.stopped is None

    @property
    def days(self) -> int:
        """How many local days were run, in whole or in part."""
        time = self.case.time
        return len(self.steps_by_day) if time.hours <= 24 else ceil(time.steps * time.hours / 24)

    @property
    def profit(self) -> float:
        """Cash alone: without the value of what is left, and without rewards."""
        return self.audit.profit

    @property
    def objective(self) -> float:
        return self.audit.objective

    @property
    def perfect_foresight_profit(self) -> float | None:
        """The profit of the optimum on the actual series, which has no imbalance."""
        return None if self.perfect_foresight is None else self.perfect_foresight.profit

    @property
    def wind_alone_profit(self) -> float | None:
        """The profit without storage: the farms are never curtailed, and inflow is turbined as it comes."""
        return None if self.wind_alone is None else self.wind_alone.profit

    @property
    def share_of_gap(self) -> float | None:
        """0 without storage and 1 at perfect foresight. A final value counts, and a planning penalty does not."""
        if self.perfect_foresight is None or self.wind_alone is None:
            return None
        low, high = self.wind_alone.objective, self.perfect_foresight.objective
        noise = 1e-7 * max(abs(high - self.audit.baseline), 1) + ROUNDING * abs(high)
        return (settled_objective(self.audit) - low) / (high - low) if high - low > noise else None

    @cached_property
    def _imbalance_by_step(self) -> Array:
        return profit_split.imbalance_cost_by_step(self.case, self.columns)

    @property
    def imbalance_mwh(self) -> float:
        """Surpluses and deficits together."""
        return profit_split.imbalance_mwh(self.case, self.columns)

    @property
    def imbalance_cost(self) -> float:
        """What was lost by settling surpluses and deficits at their own prices, and not at the spot price."""
        return float(self._imbalance_by_step.sum())

    @property
    def storage_cost(self) -> float | None:
        """What was pumped less what was generated, at the spot price: negative where the store earns. One market."""
        return -self.split[profit_split.STORAGE] + 0.0 if self.split else None

    @cached_property
    def split(self) -> dict[str, float]:
        """The profit by what earned it, against the spot price. Empty unless there is one market."""
        return profit_split.by_source(self.case, self.columns, self.audit)

    @cached_property
    def by_market(self) -> dict[str, float]:
        """The profit by who paid it: each market's bid, auctions and imbalances, and each reserve market."""
        return profit_split.by_market(self.case, self.audit)

    @property
    def warnings(self) -> list[str]:
        failed = [f"the audit failed: {failure}" for failure in self.audit.failures]
        paid = int((self._imbalance_by_step < -1e-6).sum())
        unbounded = f"missing the bid earned money in {paid:,} of the steps, so perfect foresight is no upper limit"
        notes = [*self.notes, unbounded] if paid and self.perfect_foresight else self.notes
        return [*([self.stopped] if self.stopped else []), *failed, *notes, *self.audit.warnings]

    @cached_property
    def schedule(self) -> "pd.DataFrame":
        """What really happened, with one row for each step."""
        import pandas as pd

        frame = pd.DataFrame({name: values + 0.0 for name, values in self.columns.items()}, self.case.time.index)
        frame.attrs[ACTUAL] = True
        return frame

    @cached_property
    def daily(self) -> "pd.DataFrame":
        """Each local day's profit and imbalance cost, beside the baselines' profits."""
        import pandas as pd

        series, firsts = self._money_by_step(), [day.start for day in self.steps_by_day.values()]
        index: Any = pd.Index([int(first * self.case.time.hours // 24) for first in firsts], name="day")
        if self.case.time.start is not None:
            index = pd.Index([day.isoformat() for day in self.steps_by_day], name="day")
        return pd.DataFrame({name: np.add.reduceat(values, firsts) for name, values in series.items()}, index)

    @cached_property
    def settlement(self) -> "pd.DataFrame":
        """The same by step, with the auctions' and imbalance prices of each market where bids were made."""
        import pandas as pd

        columns = self._money_by_step()
        for market in (market for market in profit_split.markets_of(self.case) if market.bid_mw is not None):
            columns |= {f"{market.name}.{name}.price": auction.price for name, auction in market.auctions.items()}
            names = f"{market.name}.surplus_price", f"{market.name}.deficit_price"
            columns |= zip(names, market.imbalance_prices(), strict=True)
        return pd.DataFrame(columns, self.case.time.index)

    @cached_property
    def curves(self) -> "pd.DataFrame | None":
        """Each product's curve as it was bid, with a row for each point. It is straight between them."""
        return curves_table(self.made_curves, self.case) if self.made_curves else None

    def _money_by_step(self) -> dict[str, Array]:
        baselines = {"wind_alone_profit": self.wind_alone, "perfect_foresight_profit": self.perfect_foresight}
        own = {"profit": self.audit.cash_by_step, "imbalance_cost": self._imbalance_by_step}
        return own | {name: baseline.cash_by_step for name, baseline in baselines.items() if baseline is not None}

    @property
    def tables(self) -> Tables:
        tables = {"schedule": self.schedule, "daily": self.daily, "settlement": self.settlement}
        tables |= {} if self.curves is None else {"curves": self.curves}
        return tables | plant_tables(self.case, [self.columns])

    def _files_read(self) -> frozenset[Path]:
        return self.case.files_read

    def summary(self) -> dict[str, Any]:
        case, foresight = self.case, self.perfect_foresight
        summary = {"format": SAVED_FORMAT, "study": "backtest", "name": case.name, "currency": case.currency}
        summary |= {"paper": self.paper, "bid": self.bid, "operate": self.operate, "gate": self.gate}
        summary |= {"method": self.method} if self.method else {}
        summary |= {
            "status": "complete" if self.is_complete else "stopped",
            "days": self.days,
            "steps": case.time.steps,
        }
        for name in ("profit", "objective", "imbalance_cost", "storage_cost", "wind_alone_profit"):
            summary[name] = getattr(self, name)
        summary |= {"perfect_foresight_profit": self.perfect_foresight_profit, "share_of_gap": self.share_of_gap}
        summary |= {"perfect_foresight_status": foresight and foresight.status, "seconds": self.seconds}
        contents = (state.key for state in case.states.values())
        summary["final_levels"] = {name: float(self.columns[name][-1]) + 0.0 for name in contents}
        summary |= {"baseline": baseline_label(case), "imbalance_mwh": self.imbalance_mwh}
        summary["wind_alone_imbalance_mwh"] = self.wind_alone.imbalance_mwh if self.wind_alone else None
        summary["auctions"] = {it.name: list(it.auctions) for it in profit_split.markets_of(case) if it.auctions}
        summary["reserves"] = {rule.name: rule.sides for rule in reserve_markets(case)}
        summary |= {"by_market": self.by_market, "split": self.split, "terms": self.audit.terms, **self.audit.notes}
        return summary | {"audit": self.audit.summary(), "warnings": self.warnings} | describe(case, [self.columns])

    def plot(self) -> "go.Figure":
        """The profit so far, the positions and the schedule, as a plotly figure."""
        from hydromod.report.pages.backtest import backtest_chart

        return backtest_chart(self.summary(), self.tables).figure()

    def __repr__(self) -> str:
        state = ("audit passed" if self.audit.passed else "AUDIT FAILED") + ("" if self.is_complete else ", STOPPED")
        return visible(
            f"<Backtest: {self.label}, {self.days} days, profit {self.profit:,.2f} {self.case.currency}, {state}>"
        )
