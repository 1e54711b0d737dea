"""A plant in plain data, for a run's summary and tables. Pages are drawn from this, and never from the plant."""

from collections.abc import Callable, Iterable, Sequence
from typing import TYPE_CHECKING, Any

import numpy as np

from hydromod.components import HydroMachine
from hydromod.components.storage.store import Store
from hydromod.core import Case, Columns, Component, Part, ScheduleView
from hydromod.core.edges import Edge
from hydromod.core.kinds import is_shipped
from hydromod.core.sizing import Size
from hydromod.errors import InputError
from hydromod.model.waterway_tables import waterway_tables
from hydromod.report import Page
from hydromod.spec import Array, format_duration

if TYPE_CHECKING:
    import pandas as pd

_RATINGS = ("max_mwh", "max_m3", "max_mw", "capacity_mw", "max_m3s", "max_flow")


def describe_time(case: Case) -> dict[str, Any]:
    time = case.time
    return {
        "steps": time.steps,
        "step": format_duration(time.step),
        "zone": time.zone,
        "start": time.start and time.label(0),
    }


def describe_parts(parts: Iterable[Part]) -> dict[str, Any]:
    """The parts need not have their data yet."""
    found: dict[str, Any] = {"components": {}, "edges": {}, "rules": {}}
    for part in parts:
        if isinstance(part, Edge):
            delay = getattr(part, "delay", None)
            facts = {"from": part.source, "to": part.target, "carries": part.section, "ratings": _ratings(part)}
            facts |= {"efficiency": getattr(part, "efficiency", 1.0), "delay": format_duration(delay) if delay else ""}
            facts |= {"overflow": "gate" if vars(part)["gated"] else "weir"} if vars(part).get("overflow") else {}
            found["edges"][part.name] = facts
        else:
            found[part.section][part.name] = {"type": part.kind, "is_shipped": is_shipped(type(part))}
            found[part.section][part.name] |= _component(part) if isinstance(part, Component) else {}
    return found


def describe(case: Case, schedules: Sequence[Columns]) -> dict[str, Any]:
    """The keys `time` and `plant` of a summary. A store's limit that varies is in `store_limits` instead."""
    plant = describe_parts(case.parts.values())
    for store, limits in _store_limits(case, schedules).items():
        part = case.parts[store]
        assert isinstance(part, Store)
        constant = {side: float(limit[0]) for side, limit in limits.items() if not np.ptp(limit)}
        start = {"cyclic": True} if part.cyclic else {"initial": part.initial}
        plant["components"][store]["store"] = {"column": part.content, **start, **constant}
    plant["series"] = {".".join(map(str, origin.place)): origin.description for origin in case.origins}
    return {"time": describe_time(case), "plant": plant}


def plant_tables(case: Case, schedules: Sequence[Columns]) -> dict[str, "pd.DataFrame"]:
    """The stores' limits that vary by step, hill charts and head losses, where the plant has any."""
    import pandas as pd

    by_store = _store_limits(case, schedules).items()
    varying = {
        f"{store}.{side}": limit for store, limits in by_store for side, limit in limits.items() if np.ptp(limit)
    }
    limits = {"store_limits": pd.DataFrame(varying, case.time.index)} if varying else {}
    return limits | waterway_tables(case, schedules)


def _store_limits(case: Case, schedules: Sequence[Columns]) -> dict[str, dict[str, Array]]:
    """Their means over the scenarios."""
    by_store: dict[str, list[Array]] = {}
    for future, columns in zip(case.futures, schedules, strict=True):
        for name, store in future.components.items():
            if isinstance(store, Store):
                limits = np.broadcast_arrays(*store.limits(ScheduleView(future, columns, store)))
                by_store.setdefault(name, []).append(np.array(limits))
    means = {name: np.average(each, axis=0, weights=case.risk.weights) for name, each in by_store.items()}
    return {name: {"min": least, "max": most} for name, (least, most) in means.items()}


def _component(part: Component) -> dict[str, Any]:
    return {
        "carries": sorted({*part.takes, *part.gives}),
        "has_power": part.has_power,
        "takes_power": "power" in part.takes,
        "ratings": _ratings(part),
        "count": count if isinstance(count := getattr(part, "count", 1), int) else 1,
        "is_committed": bool(getattr(part, "is_committed", False)),
        "is_hydro_machine": isinstance(part, HydroMachine),
        "bids": getattr(part, "bid_mw", None) is not None,
    }


def _ratings(part: Part) -> dict[str, float | str]:
    """Each at its largest. One that is still in a file is left out."""
    given = {field: getattr(part, field, None) for field in _RATINGS}
    known = {field: value for field, value in given.items() if isinstance(value, int | float | np.ndarray | Size)}
    return {field: "size" if isinstance(value, Size) else float(np.max(value)) for field, value in known.items()}


def plant_card(name: str, parts: Callable[[], Iterable[Part]], case: Callable[[], Case]) -> str:
    """What a notebook shows of a plant, also of one that is still being put together."""
    from hydromod.report.pages.plant import horizon, plant_section

    answer, warnings, plant = "", [], None
    try:
        plant = describe_parts(parts())
        plant, answer = describe_parts(case().parts.values()), f"Modelled over {horizon(describe_time(case()))}."
    except InputError as error:
        warnings = [f"Not ready to solve. {fault}" for fault in error.faults[:10]]
    sections = [] if plant is None else list(plant_section(plant))
    return Page(name or "Plant", answer, sections=sections, warnings=warnings).html("card.html")
