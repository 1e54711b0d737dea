"""An appraisal's summary and tables, from its runs."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from hydromod.core.sizing import Size
from hydromod.studies.appraisal.finance import CHANGES, CashFlows
from hydromod.studies.appraisal.runs import has_actuals
from hydromod.studies.appraisal.trials import Trials, required
from hydromod.studies.appraisal.variants import Sizes
from hydromod.studies.runs.batches import Record
from hydromod.studies.study import plant_facts

SEVERAL_YEARS = 1.5


@dataclass
class Verdict:
    trials: Trials
    sizes: Sizes
    best_with_foresight: Sizes

    @property
    def kinds(self) -> list[str]:
        """The first is the headline."""
        return [kind for kind in ("operated", "foresight") if self.trials.tried[kind]]

    @cached_property
    def runs(self) -> dict[str, tuple[Record, Record]]:
        """By kind: without what is built, and with it."""
        built = {kind: required(self.trials.of(kind, self.sizes), f"the plant's {kind} run") for kind in self.kinds}
        return {kind: (self.trials.tried[kind][0][1], record) for kind, record in built.items()}

    @cached_property
    def flows(self) -> CashFlows:
        return self.trials.cash_flows(self.kinds[0], self.sizes)

    @property
    def _foreseen_gain(self) -> float:
        return self.trials.cash_flows("foresight", self.sizes).yearly_gain

    def _built(self, sizes: Sizes) -> dict[str, float]:
        return {path: sizes[path] for path in self.trials.variants.existing}

    def facts(self) -> dict[str, Any]:
        trials, variants, headline = self.trials, self.trials.variants, self.kinds[0]
        time = variants.case.time
        failures = [record["note"] for pair in self.runs.values() for record in pair if not record["audit_passed"]]
        built = self._npv_by_size.loc[[headline]].query("capex > 0")
        ceiling = trials.cash_flows("foresight", self.best_with_foresight).npv
        return plant_facts(variants.case) | {
            "headline": headline,
            "capex": float(self.flows.capex[0]),
            "sizes": self._built(self.sizes),
            "existing": variants.existing,
            "operated": None,
            **{kind: trials.cash_flows(kind, self.sizes).figures() for kind in self.kinds},
            "best_with_foresight": {"sizes": self._built(self.best_with_foresight), "npv": ceiling},
            "nearest_break_even_share": (built["break_even_capex"] / built["capex"]).max(),
            "investment": variants.investment.model_dump(),
            "hours": time.steps * time.hours,
            "period": time.start and [f"{time.stamp(step):%Y-%m-%d}" for step in (0, time.steps - 1)],
            "has_actuals": has_actuals(variants.case),
            "strategy": self.runs[headline][1].get("strategy"),
            "backtests": len(trials.tried["operated"]),
            "resumed": trials.resumed,
            "solved": len(trials.records),
            "audit": {"passed": not failures, "failures": failures},
            "warnings": list(dict.fromkeys([*(f"the audit failed: {it}" for it in failures), *self._warnings()])),
        }

    def tables(self) -> dict[str, pd.DataFrame]:
        sources = {}
        for kind, (without, built) in self.runs.items():
            sources[kind] = pd.Series(built["sources"]).sub(pd.Series(without["sources"]), fill_value=0)
        yearly = self.trials.per_year * pd.DataFrame(sources).fillna(0.0)
        tables = {
            "cash_flows": pd.DataFrame(self.flows.by_year()).rename_axis("year"),
            "gain_sources": yearly.round(6).rename_axis("source") + 0.0,
            "npv_by_size": self._npv_by_size,
            "sensitivity": pd.DataFrame(self.flows.sensitivity(), pd.Index(CHANGES, name="change")),
        }
        if 1 / self.trials.per_year > SEVERAL_YEARS:
            tables["gain_by_year"] = self._gain_by_year()
        return tables

    @cached_property
    def _npv_by_size(self) -> pd.DataFrame:
        rows = []
        for kind in self.kinds:
            for sizes in (sizes for sizes, record in self.trials.tried[kind] if record.get("audit_passed") is not None):
                flows = self.trials.cash_flows(kind, sizes)
                money = {"capex": flows.capex[0], "yearly_gain": flows.yearly_gain, "npv": flows.npv}
                rows.append({"kind": kind, **self._built(sizes), **money, "break_even_capex": flows.break_even_capex})
        return pd.DataFrame(rows).astype({"break_even_capex": float}).sort_values(["kind", "capex"]).set_index("kind")

    def _gain_by_year(self) -> pd.DataFrame:
        columns: dict[str, pd.Series] = {}
        for kind, pair in self.runs.items():
            without, built = (pd.DataFrame(record["cash_by_year"], ["cash", "hours"]).T for record in pair)
            columns |= {"hours": built["hours"], kind: built["cash"] - without["cash"]}
        return pd.DataFrame(columns).rename_axis("year")

    def _warnings(self) -> Iterator[str]:
        trials, variants = self.trials, self.trials.variants
        yield from self.flows.doubts()
        yield from self._doubts_of_the_input()
        yield from self._doubts_of_the_backtests()
        yield from variants.water_notes(self.sizes)
        sizings = (record for record in trials.records if "sizes" in record)
        for record in (*sizings, *(record for pair in self.runs.values() for record in pair)):
            yield from record["warnings"]
        yield from variants.case.reading_warnings

    def _doubts_of_the_input(self) -> Iterator[str]:
        variants = self.trials.variants
        for path, build in variants.investment.build.items():
            size = variants.field(path)
            if isinstance(size, Size) and size.min < size.max and np.isclose(self.sizes[path], size.max):
                yield f"{path} is at its size's max, {size.max:.10g}, so a larger one may be worth more. Raise that max"
            if 0 < build.fixed_per_year < min(1, 1e-3 * build.capex):
                yield f"{path}: fixed_per_year is money for each unit, and {build.fixed_per_year:g} looks like a share"
        if (irr := self.flows.irr) and irr > 1:
            yield f"an IRR of {irr:.0%} is hard to believe. Is each capex in whole money, for each MW, MWh or m³?"

    def _doubts_of_the_backtests(self) -> Iterator[str]:
        trials = self.trials
        if not has_actuals(trials.variants.case) and (trials.job.bid or trials.job.operate):
            yield "no series has an actual, so no backtest was made, and the strategy was not used"
        if "operated" in self.runs and self.flows.yearly_gain > 1.001 * abs(self._foreseen_gain) + 1:
            yield "it gains more as operated than with foresight, as it also makes up for errors of the forecast"
        if not trials.has_finished:
            yield "the search ran out of backtests, so other sizes may be worth more. Raise --backtests"
        if trials.job.operate is not None and "operated" in self.runs:
            without, built = self.runs["operated"]
            lost = without["sources"].get("imbalance", 0) - built["sources"].get("imbalance", 0)
            if lost > 0.1 * abs(built["earned"] - without["earned"]) > 0:
                yield "with this operator, what is built adds to the cost of imbalances. Try it without --operate"
        if unsound := [record for _, record in trials.tried["operated"] if not record.get("audit_passed")]:
            yield f"{len(unsound)} of the backtests gave no schedule that passed the audit: {unsound[0]['note']}"
