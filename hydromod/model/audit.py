"""Checks a schedule from the inputs and its columns alone, and counts its money again."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np

from hydromod.components.markets import position
from hydromod.core import Case, Check, Columns, own_sizes
from hydromod.core.check import Findings, Term
from hydromod.core.power_loops import goes_round, ring_lines
from hydromod.core.sizing import sizes_in
from hydromod.errors import InputError
from hydromod.model.actuals import as_it_happened, bidding_markets, ordering_markets, with_orders_of
from hydromod.model.baseline import initial_value
from hydromod.model.explain.cancelling_trades import cancelling_trade_warnings
from hydromod.model.explain.missed_bids import missed_bid_warnings
from hydromod.solvers.gap import ROUNDING
from hydromod.spec import Array

ACTUAL = "hydromod.actual"  # the key in `DataFrame.attrs` that marks a backtest's schedule


@dataclass
class Audit:
    """What the audit found. Over scenarios, money is the weighted mean."""

    case: Case = field(repr=False)
    scenarios: list[Findings] = field(repr=False)
    failures: list[str]
    baseline: float = 0.0
    """The part of the objective that no schedule can change. Gaps and tolerances are relative to the rest."""
    common_warnings: list[str] = field(default_factory=list)  # of what is decided for all scenarios

    @property
    def passed(self) -> bool:
        return not self.failures

    def __bool__(self) -> bool:
        return self.passed

    @cached_property
    def outcomes(self) -> list[float]:
        """Each scenario's objective."""
        return [float(sum(term.amounts.sum() for term in findings.terms)) for findings in self.scenarios]

    @property
    def objective(self) -> float:
        return self.case.risk.value(self.outcomes)

    def _weighted_terms(self) -> Iterator[tuple[float, Term]]:
        for weight, findings in zip(self.case.risk.weights, self.scenarios, strict=True):
            yield from ((weight, term) for term in findings.terms)

    @property
    def cash_by_step(self) -> Array:
        cash = (weight * term.amounts for weight, term in self._weighted_terms() if term.cash)
        return sum(cash, np.zeros(self.case.time.steps))

    @property
    def profit(self) -> float:
        return float(self.cash_by_step.sum())

    @property
    def terms(self) -> dict[str, dict[str, float]]:
        terms: dict[str, dict[str, float]] = {}
        for weight, term in self._weighted_terms():
            of_part = terms.setdefault(term.part, {})
            of_part[term.name] = of_part.get(term.name, 0.0) + weight * float(term.amounts.sum())
        return terms

    @property
    def warnings(self) -> list[str]:
        return _by_scenario([findings.warnings for findings in self.scenarios]) + self.common_warnings

    @property
    def notes(self) -> dict[str, dict[str, Any]]:
        """What the parts recorded, by kind and part.

        Numbers are means. Lists of records are joined, each with its scenario. Anything else is the first scenario's.
        """
        notes: dict[str, dict[str, Any]] = {}
        for number, (weight, findings) in enumerate(zip(self.case.risk.weights, self.scenarios, strict=True)):
            for kind, by_part in findings.notes.items():
                merged = notes.setdefault(kind, {})
                for part, value in by_part.items():
                    if isinstance(value, float):
                        merged[part] = merged.get(part, 0.0) + weight * float(value)
                    elif len(self.scenarios) > 1 and isinstance(value, list) and all(type(it) is dict for it in value):
                        merged.setdefault(part, []).extend({"scenario": number, **record} for record in value)
                    else:
                        merged.setdefault(part, value)
        return notes

    def confirm(self, claimed: float, may_be_better: bool = False) -> None:
        """Fail unless the money counted here is what the solver claims."""
        difference, rounding = self.objective - claimed, ROUNDING * abs(claimed)
        if abs(difference) <= 1e-7 * abs(self.objective - self.baseline) or (may_be_better and difference > 0):
            return
        turnover = sum(weight * abs(term.amounts).sum() for weight, term in self._weighted_terms())
        if not abs(difference) <= 1e-4 + 1e-6 * abs(turnover - abs(self.baseline)) + rounding:
            self.failures.append(f"the schedule is worth {self.objective:.12g}, and the objective is {claimed:.12g}")

    def summary(self) -> dict[str, Any]:
        checks = sum(findings.checks for findings in self.scenarios)
        return {"passed": self.passed, "checks": checks, "objective": self.objective, "failures": list(self.failures)}


def audit_schedule(case: Case, columns: Columns | Sequence[Columns]) -> Audit:
    """`columns` is one schedule, or one for each scenario."""
    schedules = [columns] if isinstance(columns, Mapping) else columns
    scenarios = [audit_future(*each) for each in zip(case.futures, schedules, strict=True)]
    first = case.futures[0]
    for market in ordering_markets(first) if not scenarios[0].failures else ():
        position.audit_ratings(Check(first, schedules[0], market, scenarios[0]), case.futures)
    failures = _by_scenario([findings.failures for findings in scenarios])
    is_whole = all(state.key in schedules[0] for state in case.valued_states.values())
    for name in common_columns(case) if len(schedules) > 1 else ():
        if name in schedules[0] and not all(np.allclose(each[name], schedules[0][name]) for each in schedules):
            failures.append(f"{name} differs between scenarios, and is decided before they are known")
    audit = Audit(case, scenarios, failures, initial_value(case, schedules) if is_whole else 0.0)
    if not failures:
        audit.common_warnings += missed_bid_warnings(case, schedules)
        audit.common_warnings += cancelling_trade_warnings(case, schedules)
    return audit


def audit_frame(case: Case, frame: Any, actual: bool | None = None) -> Audit:
    """Against the forecasts, or against what happened. Unless told which, against the one that the schedule fits."""
    if actual or (actual is None and getattr(frame, "attrs", {}).get(ACTUAL)):
        return _audit_as_it_happened(case, frame)
    if actual is not None or case.realised() is case or len(frame) != case.time.steps:
        return audit_schedule(case, frame_columns(case, frame))
    happened = _audit_as_it_happened(case, frame)
    is_plan = any(str(name).endswith(".water_value") for name in frame)  # a backtest has none
    if len(case.risk.weights) == 1 or is_plan:
        planned = audit_schedule(case, frame_columns(case, frame))
        if is_plan or len(planned.failures) <= len(happened.failures):
            return planned
    happened.scenarios[0].warnings.append("it was audited as a backtest's: on the actual series, and with its own bids")
    return happened


def _audit_as_it_happened(case: Case, frame: Any) -> Audit:
    truth = as_it_happened(case)
    (columns,) = frame_columns(truth, frame)
    return audit_schedule(with_orders_of(truth, columns, bidding_markets(case)), columns)


def frame_columns(case: Case, frame: Any) -> list[Columns]:
    """A DataFrame with each scenario's steps in turn, as one schedule for each."""
    steps, count = case.time.steps, len(case.risk.weights)
    if len(frame) != steps * count:
        scenarios = f" in each of {count} scenarios" if count > 1 else ""
        raise InputError(f"the schedule has {len(frame)} rows, and the plant has {steps} steps{scenarios}")
    try:
        arrays = {str(name): frame[name].to_numpy(float).reshape(count, steps) for name in frame}
    except (TypeError, ValueError) as error:
        raise InputError(f"the schedule should hold numbers only: {error}") from None
    return [{name: values[number] for name, values in arrays.items()} for number in range(count)]


def common_columns(case: Case) -> list[str]:
    """What is decided before the scenario is known. A size has a column of its field's name."""
    sizes = [f"{part.name}.{field}" for part in case.parts.values() for field in sizes_in(part)]
    return sizes + [f"{part.name}.{column}" for part in case.parts.values() for column in part.common_columns()]


def audit_future(case: Case, columns: Columns, checker: type[Check] = Check) -> Findings:
    findings = Findings()
    for part in case.parts.values():
        check = checker(case, columns, part, findings)
        try:
            if part.section == "components" and f"{part.name}.power_mw" in columns:
                _audit_port(check)
            elif part.section == "power":
                _audit_ring(check)
            if case.links or case.own_sizes:
                own_sizes.audit(check)
                part = own_sizes.with_numbers(part, check)
            part.audit(check)
        except KeyError as error:
            check.fail(f"the schedule has no column {error}")
    return findings


def _audit_ring(check: Check) -> None:
    for line in (line for line in ring_lines(check.case) if line is check.part):
        if (is_circling := goes_round(check.case, check.columns, line)).any():
            check.fail(f"power goes round a loop at {check.when(is_circling)}")


def _audit_port(check: Check) -> None:
    component = check.case.components[check.part.name]
    if "power" not in component.takes:
        on_lines_mw = check.power_out
    else:
        on_lines_mw = check.power_in - check.power_out if "power" in component.gives else check.power_in
    check.equal("the power on its lines", on_lines_mw, check["power_mw"])


def _by_scenario(messages: list[list[str]], most: int = 20) -> list[str]:
    if all(each == messages[0] for each in messages):
        return list(messages[0])
    labelled = [f"scenario {number}: {message}" for number, each in enumerate(messages) for message in each]
    return labelled[:most] + [f"and {len(labelled) - most} more in other scenarios"] * (len(labelled) > most)
