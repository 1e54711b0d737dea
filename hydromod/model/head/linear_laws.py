"""The laws of the `fixed` and `piecewise` formulations, for each part whose own is not linear."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from hydromod.components import HydroMachine, Tunnel
from hydromod.components.water import conversion, hydraulics, overflow
from hydromod.components.water.edge import WaterEdge
from hydromod.core import Case
from hydromod.errors import Fault, InputError
from hydromod.model.assemble import in_name_order
from hydromod.model.head.fixed import FixedHead
from hydromod.model.head.piecewise_knots import piecewise_laws
from hydromod.model.reachable import reachable_m3
from hydromod.rules import Ramp


def with_linear_laws(case: Case, formulation: str) -> Case:
    """The case with a linear law for each part whose own is not.

    The laws are fitted to the case's data once, so that every window and scenario of it has the same.
    """
    _require_no_loops(case, formulation)
    ordered = in_name_order(case)
    names = nonlinear_machines(ordered)
    if formulation == "fixed":
        laws: Mapping[str, object] = {name: FixedHead.of(ordered, name) for name in names}
    else:
        laws = piecewise_laws(ordered, names)
    return replace(case, formulation=formulation, approximations={**laws, **other_laws(ordered)})


def is_nonlinear(case: Case) -> bool:
    """Whether the linear formulations differ from the exact one."""
    return bool(nonlinear_machines(case) or other_laws(case) or _loops(case))


def nonlinear_machines(case: Case) -> list[str]:
    """Those whose power is not proportional to their flow."""
    return list(
        {
            name: None
            for future in case.futures
            for name, it in future.components.items()
            if isinstance(it, HydroMachine) and not (it.on_energy(future) or conversion.has_own_law(it))
            if hydraulics.curves(it)
            or hydraulics.lost_head_m(it, 1.0)
            or any(part.height_moves for part in hydraulics.heights(it, future))
        }
    )


def other_laws(case: Case) -> dict[str, object]:
    """Both formulations take chords for an overflow curve, and the steepest slope for a ramp on a level."""
    laws: dict[str, object] = {}
    for future in case.futures:
        for name, part in future.parts.items():
            if isinstance(part, WaterEdge) and part.overflow and overflow.is_curved(part, future):
                laws[name] = "chords"
            elif isinstance(part, Ramp) and part.curved_lake(future):
                laws[name] = max(_steepest_m_per_m3(each, part.component) for each in case.futures)
    return laws


def _steepest_m_per_m3(case: Case, name: str) -> float:
    lake: Any = case.parts[name]
    volumes_m3, levels_m = lake.level_m.sampled(*reachable_m3(case, lake))
    return 1.001 * float(abs(np.gradient(levels_m, volumes_m3, edge_order=2)).max())


def _loops(case: Case) -> list[str]:
    parts = ((future, part) for future in case.futures for part in future.components.values())
    return [part.name for future, part in parts if isinstance(part, Tunnel) and part.closes_a_loop(future)]


def _require_no_loops(case: Case, formulation: str) -> None:
    if loops := _loops(case):
        cause = "joins two lakes or closes a loop, so the levels decide its flow"
        raise InputError(
            [Fault(("components", loops[0]), f"{cause}. The {formulation} formulation cannot follow that")]
        )
