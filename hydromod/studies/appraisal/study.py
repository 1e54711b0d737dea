"""One call from a plant with an `investment` to its verdict."""

from collections.abc import Iterator
from contextlib import closing, suppress
from typing import Any

import numpy as np

from hydromod.core.sizing import Size, largest
from hydromod.errors import Fault, InputError
from hydromod.operation.strategies.base import Bidder, Operator
from hydromod.operation.strategies.by_name import chosen
from hydromod.plant import Plant
from hydromod.report.output.destination import writing_to
from hydromod.spec import brief
from hydromod.studies.appraisal.finance import CHANGES
from hydromod.studies.appraisal.result import Appraisal
from hydromod.studies.appraisal.runs import Job, has_actuals, is_long
from hydromod.studies.appraisal.trials import Trials, required
from hydromod.studies.appraisal.variants import Sizes, Variants
from hydromod.studies.runs.batches import solver_options
from hydromod.studies.runs.executors import Executor, choose_executor
from hydromod.studies.runs.store import RunStore
from hydromod.studies.study import Folder, plant_facts, plant_inputs, save_to

MOST_BACKTESTS = 1000
SCALES = (0.2, 0.45, 0.7, 1.4, 2.0)  # of the best with foresight, for the net present value by size


def appraise(
    plant: Plant,
    *,
    backtests: int = 12,
    bid: str | Bidder | None = None,
    operate: str | Operator | None = None,
    jobs: int = 1,
    scheduler: str | Executor | None = None,
    out: Folder | None = None,
    table_format: str = "csv",
    restart: bool = False,
    solver: str | None = None,
    gap: float = 1e-4,
    time_limit: float | None = None,
) -> Appraisal:
    """Run a plant with and without what its `investment` builds, and give the net present value, IRR and payback.

    Where a series has an `actual`, both are also backtested with `bid` and `operate`, and that is the headline. Sizes
    are chosen with foresight, and then for operation within a number of `backtests`, of which 0 makes none. With `out`,
    finished runs are stored, and the same call resumes.
    """
    with writing_to(out, "appraise") as destination:
        variants = _variants_of(plant, backtests)
        for choice, base in ((bid, Bidder), (operate, Operator)):
            if choice is not None:
                chosen(choice, base)  # so that a wrong name does not wait for the solves
        job, case = Job(solver_options(solver, gap, time_limit), bid, operate), variants.case
        executor, earlier = choose_executor(jobs, scheduler), destination.admit(table_format)
        inputs = {"study": Appraisal.kind, **plant_inputs(case), "investment": variants.investment}
        with closing(RunStore(out, inputs | {"options": job, "the number of backtests": backtests}, restart)) as store:
            destination.set_aside(earlier)
            trials = Trials(variants, job, store, executor)
            nothing = trials.sized(variants.at(variants.existing), "the plant with nothing built") | variants.existing
            foreseen = _tidy(variants, variants.given | trials.sized(plant, "the plant"))
            for record, what in zip(
                trials.run("foresight", [nothing, foreseen]), ("with nothing built", "as built"), strict=True
            ):
                required(record, f"the plant {what}")
            is_operated = bool(backtests) and has_actuals(case)
            sizes = _best_operated(trials, nothing, foreseen, backtests) if is_operated else foreseen
            trials.run("foresight", [sizes, *_scaled(variants, foreseen)])
        study = Appraisal(
            *_described(trials, sizes, foreseen, "operated" if is_operated else "foresight"), destination.read
        )
        save_to(destination, study, table_format)
    return study


def _variants_of(plant: Plant, backtests: int) -> Variants:
    if not isinstance(plant, Plant):
        raise InputError(f"an appraisal needs a Plant, such as hm.load gives, not {brief(plant)}")
    if (investment := plant.checked_investment()) is None:
        example = "{discount_rate: 0.06, years: 20, build: {cell.max_mwh: {capex: 120000}}}"
        raise InputError([Fault(("investment",), f"is required to appraise a plant, such as {example}")])
    if type(backtests) is not int or backtests == 1 or not 0 <= backtests <= MOST_BACKTESTS:
        cause = f"should be from 2 to {MOST_BACKTESTS:,}, or 0 for foresight alone, not {brief(backtests)}"
        raise InputError([Fault(("backtests",), cause)])
    return Variants(plant, investment)


def _tidy(variants: Variants, sizes: dict[str, float]) -> Sizes:
    """Without a solver's noise."""
    ranges = {path: it for path in sizes if isinstance(it := variants.field(path), Size)}
    sizes |= {path: min(max(float(f"{sizes[path]:.10g}"), it.min), it.max) for path, it in ranges.items()}
    return sizes | {path: it.min for path, it in ranges.items() if sizes[path] - it.min < 1e-7 * it.max}


def _best_operated(trials: Trials, nothing: Sizes, foreseen: Sizes, backtests: int) -> Sizes:
    """Where all that is built is a size that may stay as it is, building nothing is among them."""
    trials.search(nothing, foreseen, backtests)
    variants, (_, *tried) = trials.variants, trials.tried["operated"]
    sizes = (variants.field(path) for path in variants.existing)
    may_build_nothing = all(
        isinstance(it, Size) and it.min == old for it, old in zip(sizes, variants.existing.values(), strict=True)
    )
    sound = [point for point, record in tried if record.get("audit_passed")]
    if tried and not sound:
        return tried[0][0]  # whose failure is then reported
    return max(
        [*([nothing] if may_build_nothing or not tried else []), *sound],
        key=lambda it: trials.cash_flows("operated", it).npv,
    )


def _scaled(variants: Variants, sizes: Sizes) -> Iterator[Sizes]:
    """More and less of all that is built, where that is quick to solve and makes a plant."""
    if is_long(variants.at(sizes).case().realised()):
        return
    if all(sizes[path] == old for path, old in variants.existing.items()):  # so show how far it is from paying
        sizes = {
            **sizes,
            **{path: old + (largest(variants.field(path)) - old) / 4 for path, old in variants.existing.items()},
        }
        sizes = {**sizes, **variants.in_their_ratios(sizes)}
    for scale in SCALES:
        point = {**sizes, **{path: old + scale * (sizes[path] - old) for path, old in variants.existing.items()}}
        fields = {path: variants.field(path) for path in variants.existing}
        is_within = all(it.min <= point[path] <= it.max for path, it in fields.items() if isinstance(it, Size))
        if is_within and all(point[path] % 1 == 0 for path, it in fields.items() if type(it) is int):
            with suppress(InputError):
                variants.at(point)
                yield point


def _described(trials: Trials, sizes: Sizes, foreseen: Sizes, headline: str) -> tuple[dict[str, Any], dict[str, Any]]:
    import pandas as pd

    variants, case = trials.variants, trials.variants.case
    kinds = ["operated", "foresight"] if headline == "operated" else ["foresight"]
    runs = {
        kind: (trials.tried[kind][0][1], required(trials.of(kind, sizes), f"the plant's {kind} run")) for kind in kinds
    }
    flows = {kind: trials.cash_flows(kind, sizes) for kind in kinds}
    built = list(variants.existing)
    facts = plant_facts(case) | {"headline": headline, "capex": float(flows[headline].capex[0])}
    facts |= {"sizes": {path: sizes[path] for path in built}, "existing": variants.existing, "operated": None}
    facts |= {kind: each.figures() for kind, each in flows.items()}
    facts["best_with_foresight"] = {
        "sizes": {path: foreseen[path] for path in built},
        "npv": trials.cash_flows("foresight", foreseen).npv,
    }
    facts |= {"investment": variants.investment.model_dump(), "hours": case.time.steps * case.time.hours}
    facts["period"] = case.time.start and [f"{case.time.stamp(step):%Y-%m-%d}" for step in (0, case.time.steps - 1)]
    facts |= {"strategy": runs[headline][1].get("strategy"), "backtests": len(trials.tried["operated"])}
    failures = [record["note"] for pair in runs.values() for record in pair if not record["audit_passed"]]
    facts |= {
        "resumed": trials.resumed,
        "solved": len(trials.records),
        "audit": {"passed": not failures, "failures": failures},
    }
    warnings = [f"the audit failed: {failure}" for failure in failures]
    warnings += [*flows[headline].doubts(), *_doubts(trials, sizes), *variants.water_notes(sizes)]
    sizing = (record for record in trials.records if "sizes" in record)
    warnings += (
        it for record in (*sizing, *(it for pair in runs.values() for it in pair)) for it in record["warnings"]
    )
    if not has_actuals(case) and (trials.job.bid or trials.job.operate):
        warnings.append("no series has an actual, so no backtest was made, and the strategy was not used")
    facts["has_actuals"], facts["warnings"] = (
        has_actuals(case),
        list(dict.fromkeys([*warnings, *case.reading_warnings])),
    )

    tables = {"cash_flows": pd.DataFrame(flows[headline].by_year()).rename_axis("year")}
    sources = {
        kind: pd.Series(new["sources"]).sub(pd.Series(old["sources"]), fill_value=0)
        for kind, (old, new) in runs.items()
    }
    tables["gain_sources"] = (trials.per_year * pd.DataFrame(sources).fillna(0.0)).round(6).rename_axis("source") + 0.0
    rows = [
        {
            "kind": kind,
            **{path: point[path] for path in built},
            "capex": it.capex[0],
            "yearly_gain": it.yearly_gain,
            "npv": it.npv,
            "break_even_capex": it.break_even_capex,
        }
        for kind in kinds
        for point, record in trials.tried[kind]
        if record.get("audit_passed") and (it := trials.cash_flows(kind, point))
    ]
    tables["npv_by_size"] = (
        pd.DataFrame(rows).astype({"break_even_capex": float}).sort_values(["kind", "capex"]).set_index("kind")
    )
    shares = tables["npv_by_size"].loc[[headline]].query("capex > 0").eval("break_even_capex / capex").astype(float)
    facts["nearest_break_even_share"] = shares.max()
    tables["sensitivity"] = pd.DataFrame(flows[headline].sensitivity(), pd.Index(CHANGES, name="change"))
    if trials.per_year < 1 / 1.5:
        by_year = {
            kind: [pd.DataFrame(it["cash_by_year"], ["cash", "hours"]).T for it in pair] for kind, pair in runs.items()
        }
        gains = {kind: (new - old)["cash"] for kind, (old, new) in by_year.items()}
        tables["gain_by_year"] = pd.DataFrame({"hours": by_year[headline][0]["hours"], **gains}).rename_axis("year")
    return facts, tables


def _doubts(trials: Trials, sizes: Sizes) -> Iterator[str]:
    variants = trials.variants
    for path in variants.existing:
        if isinstance(size := variants.field(path), Size) and size.min < size.max and np.isclose(sizes[path], size.max):
            yield f"{path} is at its size's max, {size.max:.10g}, so a larger one may be worth more"
    if not trials.has_finished:
        yield "the search ran out of backtests, so other sizes may be worth more. Raise --backtests"
    for path, build in variants.investment.build.items():
        if 0 < build.fixed_per_year < min(1, 1e-3 * build.capex):
            yield f"{path}: fixed_per_year is money for each unit, and {build.fixed_per_year:g} looks like a share"
    if (irr := trials.cash_flows("foresight", sizes).irr) and irr > 1:
        yield f"an IRR of {irr:.0%} is hard to believe. Is each capex in whole money, for each MW, MWh or m³?"
    if trials.job.operate is not None and (built := trials.of("operated", sizes)):
        without = trials.tried["operated"][0][1]
        lost = without["sources"].get("imbalance", 0) - built["sources"].get("imbalance", 0)
        if lost > 0.1 * abs(built["earned"] - without["earned"]) > 0:
            yield "with this operator, what is built adds to the cost of imbalances. The default one may gain more"
    unsound = [record for _, record in trials.tried["operated"] if not record.get("audit_passed")]
    if unsound:
        yield f"{len(unsound)} of the backtests had no sound schedule and were left out: {unsound[0]['note']}"
