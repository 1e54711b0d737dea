"""Puts "hydromod" in Pyomo's `SolverFactory`, whichever of the two is imported first, without importing Pyomo."""

import sys
from typing import Any

NAME = "hydromod"


def _solver(**settings: Any) -> Any:
    from hydromod.solvers.pyomo_solver import PyomoSolver

    return PyomoSolver(**settings)


def _register() -> bool:
    """Whether the factory is there yet."""
    factory = getattr(sys.modules.get("pyomo.opt.base.solvers"), "SolverFactory", None)
    if factory is not None and NAME not in factory:
        factory.register(NAME, doc="hydromod's own HiGHS, Ipopt and SCIP")(_solver)
    return factory is not None


class _Watcher:
    """An import hook that finds no module. Pyomo imports more of its own after the one with the factory."""

    def find_spec(self, name: str, path: object = None, target: object = None) -> None:
        if name.startswith("pyomo."):
            _register()


def install() -> None:
    if not _register():
        sys.meta_path.insert(0, _Watcher())
