"""An assembled plant, compiled for the solvers."""

from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np

from hydromod import solvers
from hydromod.components.water.levels import Height
from hydromod.core import Case, Columns
from hydromod.model.assemble import Assembly, assemble
from hydromod.solvers.compile.array_model import ArrayModel
from hydromod.solvers.program import Floats, Indices, Program, Solution

if TYPE_CHECKING:
    from hydromod.solvers.compile.from_pyomo import CompiledModel


@dataclass
class Problem:
    assembly: Assembly
    program: Program
    pyomo: "CompiledModel | None" = None  # where the blocks are Pyomo's own

    def load(self, values: Floats) -> None:
        """Put a point into the blocks' variables. Columns that were added to the program since are left out."""
        if self.pyomo is not None:
            self.pyomo.load(values[: len(self.pyomo.variables)])
        elif isinstance(self.assembly.model, ArrayModel):
            self.assembly.model.load(values)

    def schedules(self, solution: Solution) -> list[Columns]:
        """One for each scenario."""
        self.load(solution.values)
        if (duals := solution.duals) is None:
            return self.assembly.columns({})
        return self.assembly.columns(
            {(id(rows.block), rows.name): duals[rows.rows] for rows in self.program.row_groups}
        )


def problem_of(case: Case, solver: str | None = None) -> Problem:
    return compiled(assemble(case, solvers.needs_pyomo(solver)))


def compiled(assembly: Assembly) -> Problem:
    if isinstance(model := assembly.model, ArrayModel):
        problem = Problem(assembly, model.program())
    else:
        from hydromod.solvers.compile.from_pyomo import compile_model

        pyomo = compile_model(model.model.model())  # with all of any model that it is a block of
        problem = Problem(assembly, pyomo.program, pyomo)
        if assembly.has_other_objective:  # a constant that the user added is part of the baseline
            pyomo.program.baseline = pyomo.program.offset - model.constant_of(model.model.money)
    problem.program.baseline += assembly.baseline
    if not problem.program.fits_highs:
        problem.program.shared_flows = _shared_flows(assembly, problem.program)
    return problem


def _shared_flows(assembly: Assembly, program: Program) -> Indices | None:
    """Those of tunnels and tailraces."""
    blocks = {block for block, (part, _) in assembly.owners().items() if isinstance(part, Height) and part.height_moves}
    found = [np.r_[it.columns] for it in program.column_groups if it.name == "flow_m3s" and id(it.block) in blocks]
    return np.concatenate(found) if found else None


def problem_class(case: Case) -> str:
    return problem_of(case).program.problem_class
