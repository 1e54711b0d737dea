"""What happens in each scenario once bids, offers and sizes are decided."""

from collections.abc import Callable, Mapping
from dataclasses import replace
from time import perf_counter
from typing import Any, ClassVar

from hydromod.core import Block, Case, Check, Rule, Site
from hydromod.core.risk import MeanAboveCvar
from hydromod.errors import InfeasibleError, SolverError
from hydromod.model.audit import audit_schedule
from hydromod.model.result import Result
from hydromod.solvers.gap import ROUNDING
from hydromod.solvers.program import Options
from hydromod.spec import Array

Decisions = Mapping[tuple[str, str], Array]  # by part and variable


class _Decided(Rule, abstract=True):
    """Holds the variables that scenarios share at given values."""

    holds_when_called = False

    holds_decisions: ClassVar[bool] = True
    values: Any

    def build(self, block: Block, site: Site) -> None:
        for number, (key, values) in enumerate(self.values.items()):
            self._hold(site, f"held_{number}", site.builder.shared[key], values)

    def _hold(self, site: Site, name: str, variable: Any, values: Array) -> None:
        by_step = variable.is_indexed() if hasattr(variable, "is_indexed") else variable.index is not None
        if by_step:
            site.constrain(name, lambda t: variable[t] == values[t])
        else:
            site.constrain(name, lambda _: variable == values[0], site.steps[:1])

    def audit(self, check: Check) -> None:
        """The decisions' own parts audit them."""


def decided(case: Case, decisions: Decisions) -> Case:
    """The case with nothing left to choose but its operation."""
    name = "that holds the decisions"  # a message calls it "the rule ..."
    while name in case.parts:
        name += "_"
    return case.with_parts(_Decided(name=name, values=decisions))


def settle_unweighed(result: Result, options: Options, solve: Callable[[Case, Options], Result]) -> Result:
    """Make the best of the scenarios that the objective ignores, which the solver leaves as they happen to fall.

    With CVaR alone, the best mean is chosen among the plans with the best CVaR. A scenario of probability 0 is solved
    on its own, with the decisions held. Neither lowers the objective.
    """
    case, risk, began = result.case, result.case.risk, perf_counter()

    def solved(other: Case) -> Result:
        left_s = options.time_limit_s and options.time_limit_s - (perf_counter() - began)
        if left_s is not None and left_s <= 0:
            raise SolverError("the time limit was reached")
        return solve(other, replace(options, time_limit_s=left_s))

    columns, decisions, notes = list(result.scenario_columns), result.decisions, list(result.notes)
    try:
        if risk.cvar_weight == 1:
            floor = result.objective - 1e-11 * abs(result.gain) - ROUNDING * abs(result.objective)
            tied = MeanAboveCvar(probabilities=risk.probabilities, cvar_level=risk.cvar_level, floor=floor)
            best = solved(replace(case, risk=tied))
            if best.audit.passed and tied.value(result.audit.outcomes) <= best.objective:
                decisions = best.decisions
                for number, new in enumerate(best.scenario_columns):
                    # A water value is a slope of the real objective, which only the first solve had.
                    slopes = {name: old for name, old in columns[number].items() if name.endswith(".water_value")}
                    columns[number] = {**new, **slopes}
        for number in (number for number, weight in enumerate(risk.weights) if not weight):
            columns[number] = solved(decided(case.scenario(number), decisions)).columns
    except (InfeasibleError, SolverError) as error:
        notes.append(f"scenarios with no weight in the objective may do better than shown, because {error}")
    audit = replace(audit_schedule(case, columns), baseline=result.audit.baseline)
    audit.confirm(result.objective, may_be_better=True)
    objective = max(result.objective, audit.objective)  # a search that stopped at its gap may have been improved on
    bound = result.bound and max(result.bound, objective)
    return replace(
        result,
        objective=objective,
        bound=bound,
        scenario_columns=columns,
        audit=audit,
        decisions=decisions,
        notes=notes,
    )
