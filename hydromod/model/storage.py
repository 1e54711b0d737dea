"""The machines that store energy, and what they earn at the spot price."""

from collections.abc import Sequence

from hydromod.core import Case, Columns, Component, ScheduleView
from hydromod.core.kinds import shipped_base


def _is_users_store(part: Component, case: Case) -> bool:
    return part.has_power and shipped_base(type(part)) is None and part.has_state(case)


def storage(case: Case) -> list[Component]:
    """What rests unless an operator runs it."""
    components = case.components.values()
    return [it for it in components if it.rests_unless_run or ("power" in it.gives and _is_users_store(it, case))]


def planned_ahead(case: Case) -> list[Component]:
    """That, users' stores that only take power, and what feeds their carriers. One step cannot tell what pays there."""
    powered = (part for part in case.components.values() if part.has_power)
    return [part for part in powered if part.rests_unless_run or _is_users_store(part, case) or part.own_carriers()]


def earned_at_spot(case: Case, schedules: Sequence[Columns]) -> dict[str, float]:
    """By machine: what it gives less what it takes, at each scenario's own price. Empty unless there is one market."""
    markets = [name for name, part in case.components.items() if f"{name}.price" in schedules[0] and part.passes_power]
    earned = {part.name: 0.0 for part in storage(case) if len(markets) == 1}
    for weight, future, columns in zip(case.risk.weights, case.futures, schedules, strict=True):
        for name in earned:
            view = ScheduleView(future, columns, future.parts[name])
            by_step = (view.power_out - view.power_in) * columns[f"{markets[0]}.price"]
            earned[name] += weight * case.time.hours * float(by_step.sum())
    return earned
