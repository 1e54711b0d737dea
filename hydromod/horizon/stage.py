"""The only way to solve a part of a horizon. A window, a backtest's plan, a gate and a step are all stages."""

from collections.abc import Iterable
from dataclasses import dataclass, replace

from hydromod.core import Case
from hydromod.horizon.targets import Target, with_targets
from hydromod.model.optimise import Optimum
from hydromod.model.relaxed_first import optimise_relaxed_first
from hydromod.model.successive_windows import WindowSession
from hydromod.solvers.program import Options


@dataclass(frozen=True)
class Stage:
    """Its `case` has its steps alone, from the incoming state and with the orders that are made."""

    case: Case
    first: int  # of the whole horizon's steps
    targets: tuple[Target, ...] = ()

    @property
    def stop(self) -> int:
        return self.first + self.case.time.steps

    def aiming_at(self, targets: Iterable[Target]) -> "Stage":
        return replace(self, targets=(*self.targets, *targets))

    def with_case(self, case: Case) -> "Stage":
        return replace(self, case=case)

    def solve(self, options: Options, session: WindowSession, exact_steps: int | None = None) -> Optimum:
        """It starts from the session's last stage. Beyond any `exact_steps`, a moving head may be rough."""
        session.first, session.exact_steps = self.first, exact_steps
        return optimise_relaxed_first(with_targets(self.case, self.targets), options, session)
