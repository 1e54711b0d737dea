"""One call from a plant with an `investment` to its verdict."""

from collections.abc import Iterator
from contextlib import closing, suppress

from hydromod.core.sizing import Size, largest
from hydromod.errors import Fault, InputError
from hydromod.operation.strategies.base import Bidder, Operator
from hydromod.operation.strategies.by_name import chosen
from hydromod.plant import Plant
from hydromod.report.output.destination import writing_to
from hydromod.spec import brief
from hydromod.studies.appraisal.result import Appraisal
from hydromod.studies.appraisal.runs import Job, has_actuals, is_long
from hydromod.studies.appraisal.trials import Trials, required
from hydromod.studies.appraisal.variants import Sizes, Variants
from hydromod.studies.appraisal.verdict import Verdict
from hydromod.studies.runs.batches import solver_options
from hydromod.studies.runs.executors import Executor, choose_executor
from hydromod.studies.runs.store import RunStore
from hydromod.studies.study import Folder, plant_inputs, save_to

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
            without, built = trials.run("foresight", [nothing, foreseen])
            required(without, "the plant with nothing built")
            required(built, "the plant as built")
            is_operated = bool(backtests) and has_actuals(case)
            sizes = _best_operated(trials, nothing, foreseen, backtests) if is_operated else foreseen
            trials.run("foresight", [sizes, *_scaled(variants, foreseen)])
        verdict = Verdict(trials, sizes, foreseen)
        study = Appraisal(verdict.facts(), verdict.tables(), destination.read)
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
    sound = [sizes for sizes, record in tried if record.get("audit_passed")]
    if tried and not sound:
        return tried[0][0]  # whose failure is then reported
    if not tried or all(getattr(variants.field(path), "min", None) == old for path, old in variants.existing.items()):
        sound.insert(0, nothing)
    return max(sound, key=lambda sizes: trials.cash_flows("operated", sizes).npv)


def _scaled(variants: Variants, sizes: Sizes) -> Iterator[Sizes]:
    """More and less of all that is built, where that is quick to solve and makes a plant."""
    if is_long(variants.at(sizes).case().realised()):
        return
    fields = {path: variants.field(path) for path in variants.existing}
    if all(sizes[path] == old for path, old in variants.existing.items()):  # so show how far it is from paying
        quarter = {path: old + (largest(fields[path]) - old) / 4 for path, old in variants.existing.items()}
        sizes = {**sizes, **quarter, **variants.in_their_ratios(quarter)}
    for scale in SCALES:
        point = {**sizes, **{path: old + scale * (sizes[path] - old) for path, old in variants.existing.items()}}
        is_within = all(it.min <= point[path] <= it.max for path, it in fields.items() if isinstance(it, Size))
        if is_within and all(point[path] % 1 == 0 for path, it in fields.items() if type(it) is int):
            with suppress(InputError):
                variants.at(point)
                yield point
