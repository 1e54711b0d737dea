"""What each of the three functions needs to have run, and what it then shows."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd

from hydromod.data.time import Time
from hydromod.formulations.castronuovo2014 import published
from hydromod.formulations.castronuovo2014.reserve import Reserves
from hydromod.formulations.castronuovo2014.runs import Earned, Method, Run, five_cases
from hydromod.formulations.castronuovo2014.season import SEASON_DAYS
from hydromod.formulations.reproduction import Figure, Headline
from hydromod.report import Chart, Panel, Section, Table, number, timeline
from hydromod.report.kit import charts

CONFIDENCES = (0.6, 0.65, 0.7, 0.75, 0.8, 0.85, 0.9, 0.95)
SIZES = (0.25, 0.5, 1.0, 2.0, 4.0, 10.0)
METHODS: dict[str, tuple[Method, ...]] = {"A": ("ratio",), "C": ("filter", "strategic")}
_NAMES = {"ratio": "A", "filter": "C, filter", "strategic": "C, strategic"}
_DAYS_SHOWN = 3
_B_GAIN = "B, best S3 over S2"
_CASES = {
    1: "1: no store, all known",
    2: "2: store, all known",
    3: "3: no store, wind forecast",
    4: "4: store, wind forecast",
    5: "5: store, wind and price forecast",
}


def _chance_runs() -> list[Run]:
    return [Run("ratio", swapped=swapped, confidence=it) for swapped in (False, True) for it in (None, *CONFIDENCES)]


def _quantile_runs() -> list[Run]:
    return [Run("filter", prices_are_known=True, confidence=it) for it in published.REVENUE_BY_CONFIDENCE]


def runs_of(function: str) -> list[Run]:
    runs = _chance_runs() if function == "A" else _quantile_runs()
    for method in METHODS[function]:
        runs += [*five_cases(method).values(), *five_cases(method, premium=True).values()]
        runs += [Run(method, size=size) for size in SIZES]
    return runs


@dataclass
class Findings:
    """Collects the figures, tables and page sections of the functions that were run."""

    time: Time
    currency: str
    store_mwh: float
    earned: Mapping[Run, Earned]
    figures: list[Figure] = field(default_factory=list)
    tables: dict[str, pd.DataFrame] = field(default_factory=dict)
    sections: list[Section] = field(default_factory=list)
    answers: list[str] = field(default_factory=list)

    def function_a(self) -> None:
        parts = self._cases("A"), self._confidences(), self._sizes("A")
        self.answers.append(f"Function A changes the farms' revenue by {self._gain(Run('ratio')):+.2f}%.")
        about = "A day-ahead plan moves wind to the dear hours, and the plant keeps to the plan's ratios."
        self.sections.append(Section("Function A: trading with the store", about, *parts))

    def function_b(self, reserves: Reserves) -> None:
        table, schedules = reserves
        self.tables["b_profits"], held, unit = table, table.dropna(subset="quantile"), f"{self.currency} a day"
        for name, profit in published.DAILY_PROFIT.items():
            self._figure(f"B, {name}", profit, table["profit"][name], unit)
        best = held.loc[held["profit"].idxmax()]
        self._figure("B, best quantile", 100 * published.BEST_QUANTILE, 100 * best["quantile"], "%")
        base, printed = table["profit"]["S2"], published.DAILY_PROFIT
        percent = 100 * (best["profit"] - base) / abs(base) if base else float("nan")
        self._figure(_B_GAIN, round(100 * (max(printed.values()) / printed["S2"] - 1), 1), percent, "%")
        gain, net_gain = best["profit"] - table["profit"]["S2"], best["net_profit"] - table["profit"]["S2"]
        self.answers.append(
            f"Function B's best reserve, at quantile {100 * best['quantile']:g}, changes the station's profit by "
            f"{gain:+,.0f} {unit}, or by {net_gain:+,.0f} once the energy for it is counted."
        )
        quantiles = 100 * held["quantile"]
        lines = {"S3": (quantiles, held["profit"]), "S3, net of the energy": (quantiles, held["net_profit"])}
        lines["S2"] = (quantiles, [table["profit"]["S2"]] * len(held))
        headers = ["Trading", "Penalty avoided", "Profit", "Energy", "Net profit", "Errors within the margins (%)"]
        shown = table.drop(columns="quantile").set_axis(headers, axis="columns").rename_axis("Strategy")
        about = "S1 only generates the inflow, S2 also pumps, and S3 also holds a reserve for the farms' errors."
        chart = charts.xy("The station's profit by quantile", "Quantile (%)", f"Profit ({unit})", lines)
        drawn = self._reserve_charts(schedules, f"S3, quantile {100 * published.BEST_QUANTILE:g}")
        parts = Table(shown.round(1), f"In {unit}"), chart, *drawn
        self.sections.append(Section("Function B: reserve for the farms", about, *parts))

    def function_c(self) -> None:
        by_period = self._costs_by_period()
        parts = self._cases("C"), by_period, self._quantile_bids(), self._sizes("C")
        filtered, strategic = (self._gain(Run(method)) for method in METHODS["C"])
        self.answers.append(
            f"Function C changes the farms' revenue by {filtered:+.2f}% with the filter, and by {strategic:+.2f}% "
            "with strategic operation."
        )
        about = "The farms bid their forecast, and the store only works against the imbalance."
        self.sections.append(Section("Function C: less imbalance", about, *parts))

    def headline(self) -> Headline:
        names = {name: f"{name}, case 5 over case 3" for name in _NAMES.values()} | {"B, over S2": _B_GAIN}
        known = {figure.name for figure in self.figures}
        return Headline("Gain by function", {label: name for label, name in sorted(names.items()) if name in known})

    def _figure(self, name: str, printed: float | None, computed: float, unit: str) -> None:
        is_season = round(self.time.steps * self.time.hours / 24) == SEASON_DAYS
        is_total = unit == self.currency
        self.figures.append(Figure(name, None if is_total and not is_season else printed, float(computed), False, unit))

    def _gain(self, run: Run, with_water: bool = False) -> float:
        """In percent of case 3, which has no store."""
        alone = self.earned[five_cases(run.method)[3]].revenue
        worth = self.earned[run].revenue + with_water * self.earned[run].water_left
        return 100 * (worth - alone) / abs(alone) if alone else float("nan")

    def _frame(self, name: str, runs: list[Run], **keys: Any) -> pd.DataFrame:
        results = pd.DataFrame([self.earned[run] for run in runs]).drop(columns=["warnings", "costs_by_step"])
        self.tables[name] = pd.DataFrame(keys).join(results)
        return self.tables[name]

    def _cases(self, function: str) -> Table:
        columns = [(method, premium) for method in METHODS[function] for premium in (False, True)]
        rows = [(method, premium, *item) for method, premium in columns for item in five_cases(method, premium).items()]
        methods, premiums, cases, runs = map(list, zip(*rows, strict=True))
        self._frame(f"{function.lower()}_cases", runs, method=methods, premium=premiums, case=cases)
        shown: dict[str, dict[str, float]] = {}
        for method, premium, case, run in rows:
            name = f"{_NAMES[method]}, with the premium" if premium else _NAMES[method]
            revenue = self.earned[run].revenue
            printed = round(published.MILLION * published.REVENUE[method, premium][case - 1])
            self._figure(f"{name}, case {case}", printed, revenue, self.currency)
            shown.setdefault(name, {})[_CASES[case]] = revenue
            if function == "C" and not premium:
                shown.setdefault(f"{name}: imbalance cost", {})[_CASES[case]] = self.earned[run].imbalance_cost
        for method in METHODS[function]:
            _, _, alone, _, printed_with_store = published.REVENUE[method, False]
            printed_gain = round(100 * (printed_with_store / alone - 1), 1)
            self._figure(f"{_NAMES[method]}, case 5 over case 3", printed_gain, self._gain(Run(method)), "%")
        return Table(pd.DataFrame(shown).rename_axis("Case"), f"Revenue ({self.currency})")

    def _confidences(self) -> Chart:
        runs = _chance_runs()
        keys = {"swapped": [run.swapped for run in runs], "confidence": [run.confidence for run in runs]}
        table, lines = self._frame("a_confidence", runs, **keys), dict[str, Any]()
        for swapped, rows in table.groupby("swapped"):
            name, chances = "swapped" if swapped else "as given", rows.dropna(subset="confidence")
            percent, point = 100 * chances["confidence"], self.earned[Run("ratio", swapped=swapped)].revenue
            best = percent[chances["revenue"].idxmax()]
            printed = 100 * published.BEST_CONFIDENCE[swapped]
            self._figure(f"A, best confidence, regulation prices {name}", printed, best, "%")
            lines |= {name: (percent, chances["revenue"]), f"{name}, point forecast": (percent, [point] * len(percent))}
        title = "Case 5 with a chance constraint, for regulation prices as given and swapped"
        return charts.xy(title, "Confidence (%)", f"Revenue ({self.currency})", lines)

    def _sizes(self, function: str) -> Chart:
        runs = [Run(method, size=size) for method in METHODS[function] for size in SIZES]
        methods, sizes_mwh = [run.method for run in runs], [run.size * self.store_mwh for run in runs]
        table = self._frame(f"{function.lower()}_sizes", runs, method=methods, store_mwh=sizes_mwh)
        lines, alone = {}, self.earned[five_cases("none")[3]].revenue
        for method, rows in table.groupby("method"):
            lines[_NAMES[method]] = ([0, *rows["store_mwh"]], [alone, *(rows["revenue"] + rows["water_left"])])
            printed, gain = published.GAIN_PERCENT_WITH_TEN_STORES.get(method), self._gain(Run(method, size=10), True)
            self._figure(f"{_NAMES[method]}, ten times the store, over case 3", printed, gain, "%")
        note = f"The plant's own store holds {number(self.store_mwh)} MWh. At 0 stands case 3. "
        note += "A large store can end with much unsold, so the water left counts here, at the mean price."
        title = "Case 5 by the size of the store"
        return charts.xy(title, "Store (MWh)", f"Revenue ({self.currency})", lines, note=note)

    def _quantile_bids(self) -> Table:
        runs = _quantile_runs()
        table = self._frame("c_quantile_bids", runs, confidence=[run.confidence for run in runs])
        names = ["point forecast" if run.confidence is None else f"confidence {run.confidence:.0%}" for run in runs]
        for name, run in zip(names, runs, strict=True):
            printed = round(published.MILLION * published.REVENUE_BY_CONFIDENCE[run.confidence])
            self._figure(f"C, filter, bid on {name}", printed, self.earned[run].revenue, self.currency)
        imbalance_mwh = table["surplus_mwh"] + table["deficit_mwh"]
        shown = {
            "Bid": names,
            "Imbalance (MWh)": imbalance_mwh,
            "Of it, surplus (%)": 100 * table["surplus_mwh"] / imbalance_mwh,
            f"Imbalance cost ({self.currency})": table["imbalance_cost"],
            f"Revenue ({self.currency})": table["revenue"],
        }
        return Table(pd.DataFrame(shown), "The filter with quantile bids")

    def _reserve_charts(self, schedules: dict[str, pd.DataFrame], strategy: str) -> tuple[Chart, Chart]:
        """Figures 10 and 11."""
        steps = max(round(24 * _DAYS_SHOWN / self.time.hours), 1)
        plans = {name: schedules[name].head(steps) for name in ("S2", strategy)}
        run = plans[strategy]
        planned = timeline(
            "Figure 10: the station's plan without and with the reserve",
            run.index,
            Panel("Turbine less pump", "MW", {name: it["turbine_mw"] - it["pump_mw"] for name, it in plans.items()}),
            Panel("Stored", "MWh", {name: it["energy_mwh"] for name, it in plans.items()}, at="end"),
            Panel("Price", f"{self.currency}/MWh", {"price": plans["S2"]["price"]}, height=140),
            note=f"Up to the first {_DAYS_SHOWN} days. Each day chooses the level at which it starts and ends.",
            step=self.time.step,
        )
        lines = {"actual less forecast wind": run["wind_error_mw"], "taken by the station": -run["compensation_mw"]}
        errors = Panel("Deviation", "MW", lines, {"margins": (-run["up_mw"], run["down_mw"])})
        title = f"Figure 11: the farms' errors and the margins, {strategy}"
        return planned, timeline(title, run.index, errors, step=self.time.step)

    def _costs_by_period(self) -> Chart:
        """Figure 12: by calendar month, or over less than two months by week or day."""
        cases, time = five_cases("strategic"), self.time
        _, imbalance_alone = self.earned[cases[3]].costs_by_step
        storage, imbalance = self.earned[cases[4]].costs_by_step
        days = np.arange(time.steps) * time.hours // 24
        if isinstance(time.index, pd.DatetimeIndex) and days[-1] >= 58:
            periods = list(time.index.strftime("%Y-%m"))
        else:
            name, length = ("week", 7) if days[-1] >= 14 else ("day", 1)
            periods = [f"{name} {day // length + 1:.0f}" for day in days]
        costs = pd.DataFrame({"storage_cost": storage, "imbalance_cost_reduction": imbalance_alone - imbalance})
        costs = self.tables["c_costs_by_period"] = costs.groupby(pd.Index(periods, name="period"), sort=False).sum()
        bars = {"storage cost": costs["storage_cost"], "reduction in imbalance cost": costs["imbalance_cost_reduction"]}
        note = "Case 4 against case 3. The storage cost is the energy pumped less that generated, at the spot price."
        return charts.bars("Figure 12: strategic operation", list(costs.index), bars, f"Amount ({self.currency})", note)
