"""A twin of some parts' blocks, in which their own `build` states what would hold if one step went otherwise.

A twin's constraint for step t reads the twin's variables in that step, and the schedule's in every other. So all steps
share one twin, though each is the only one to differ. Its variables and rows go on the block of the rule that asks for
it, and it earns nothing.
"""

from collections.abc import Callable, Collection, Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from hydromod.core.case import Case
from hydromod.core.kinds import is_shipped
from hydromod.core.part import Block, Expression, Part, Step
from hydromod.core.site import LimitRows, Site, StepRule, named
from hydromod.core.solved import Solved
from hydromod.errors import Fault, InputError
from hydromod.spec import Array


def prefixes(label: str, case: Case, names: Collection[str]) -> dict[str, str]:
    """What each part's variables and rows begin with. It is a number, since a name may be any text."""
    return {name: f"{label}_{number}_" for number, name in enumerate(case.parts) if name in names}


class Twin:
    """`fresh` parts start from an empty block, and `moved` ones from the schedule's. Any other stays as scheduled.

    The variables of `unbounded` parts have no bounds.
    """

    def __init__(
        self,
        home: Site,
        label: str,
        case: Case,
        fresh: Collection[str],
        moved: Collection[str],
        unbounded: Collection[str],
    ) -> None:
        self.home, self.unbounded = home, unbounded
        self.step: Step = None  # that of the rule which is being evaluated
        self.held_levels: list[Any] = []  # a user's, which stay as scheduled: their balances are left out
        self.has_read_a_held_level = False
        self.last_read = -1  # the latest step of a twin's variable that was asked for while there was no `step`
        self.prefixes = prefixes(label, case, {*fresh, *moved})
        blocks = {name: _TwinBlock(self, case.parts[name], name in moved) for name in self.prefixes}
        blocks = {**home.builder.blocks, **blocks}
        self.builder = replace(home.builder, case=case, blocks=blocks, limits={}, is_relaxed=False, is_twin=True)

    def site(self, name: str) -> Site:
        return _TwinSite(self.builder, self.builder.case.parts[name])

    def price_limits(self) -> None:
        """Count its rows towards what the parts' limits cost."""
        for (name, constraint), limits in self.builder.limits.items():
            if name in self.prefixes:
                self.home.builder.limits[self.home.part.name, self.prefixes[name] + constraint] = limits


class _TwinSite(Site):
    def variable(
        self, steps: Any = None, low: Any = 0.0, high: Any = np.inf, integer: bool = False, guess: Any = None
    ) -> Any:
        twin = vars(self.block(self.part))["_twin"]
        if self.part.name in twin.unbounded:
            low, high = -np.inf, np.inf
        return _ByStep(twin, super().variable(steps, low, high, integer, guess))

    def incoming(self, values: Any, before: float) -> Expression:
        twin = vars(self.block(self.part))["_twin"]
        return twin.home.incoming(getattr(values, "scheduled", values), before)

    def earlier(self, values: Any, t: Step, before: Any = 0.0, by: int = 1) -> Expression:
        twin = vars(self.block(self.part))["_twin"]
        twin.has_read_a_held_level |= any(values is level for level in twin.held_levels)
        return super().earlier(values, t, before, by)

    def earn(self, rule: StepRule) -> None:
        pass

    def earn_once(self, amount: Expression) -> None:
        pass

    def pay_square(self, name: str, price: float, amount: StepRule) -> None:
        pass


class _ByStep:
    """A twin's variable or expression, which gives the schedule's in the other steps."""

    def __init__(self, twin: Twin, own: Any) -> None:
        self._twin, self.own, self.scheduled = twin, own, None

    def __getitem__(self, step: Step) -> Expression:
        now = self._twin.step
        if now is None:
            self._twin.last_read = max(self._twin.last_read, np.max(step, initial=-1))
        if step is now or now is None or self.scheduled is None:
            return self.own[step]
        is_now = np.equal(step, now)
        if is_now.all() or not is_now.any():
            return (self.own if is_now.all() else self.scheduled)[step]
        return self.own[step] * is_now + self.scheduled[step] * ~is_now

    def __getattr__(self, name: str) -> Any:
        return getattr(self.own, name)


class _TwinBlock:
    def __init__(self, twin: Twin, part: Part, inherits: bool) -> None:
        home, scheduled = twin.home.block(twin.home.part), twin.home.block(part)
        vars(self).update(_twin=twin, _part=part, _home=home, _scheduled=scheduled, _inherits=inherits)
        vars(self)["_states"] = part.states(twin.home.case) if part.name in twin.home.case.links else []

    def __getattr__(self, name: str) -> Any:
        if self._inherits:
            return getattr(self._scheduled, name)
        raise AttributeError(name)

    def __setattr__(self, name: str, value: Any) -> None:
        """A user's part may also assign Pyomo's own components."""
        kind = "Var" if hasattr(type(value), "first_column") else getattr(getattr(value, "ctype", 0), "__name__", "")
        if self._inherits and any(state.variable == name for state in self._states):
            held = value if isinstance(value, _ByStep) else _ByStep(self._twin, None)
            held.own = held.scheduled = getattr(self._scheduled, name)
            vars(self)[name] = held
            self._twin.held_levels.append(held)
        elif isinstance(value, _ByStep):
            self._place(name, value)
        elif kind == "Var" and getattr(value, "is_indexed", bool)():
            self._place(name, _ByStep(self._twin, value))
        elif kind == "Var":
            self._hold(name, value)
        elif kind in ("Constraint", "Expression"):
            self._restate(kind, name, value)
        else:
            vars(self)[name] = getattr(self._scheduled, name) if kind else value

    def _label(self, name: str) -> str:
        return self._twin.prefixes[self._part.name] + name

    def _place(self, name: str, variable: _ByStep) -> None:
        setattr(self._home, self._label(name), variable.own)
        self._keep(name, variable)

    def _keep(self, name: str, values: _ByStep) -> None:
        values.scheduled = getattr(self._scheduled, name, None)
        vars(self)[name] = values

    def _hold(self, name: str, variable: Any) -> None:
        """One for all steps stays as it was chosen."""
        setattr(self._home, self._label(name), variable)
        vars(self)[name] = variable
        scheduled = getattr(self._scheduled, name)
        self._home.Constraint()(named(self._label(f"{name}_held"), lambda _: variable == scheduled))

    def _restate(self, kind: str, name: str, component: Any) -> None:
        rule = getattr(component, "rule", None) or getattr(component, "_rule", None)
        if not component.is_indexed():
            getattr(self, kind)()(named(name, lambda _: None))
        elif rule is None or type(component).__name__.endswith("List"):
            raise self._refusal(kind, name)
        else:
            indexes = [list(each) for each in component.index_set().subsets(False)]
            getattr(self, kind)(*indexes)(named(name, lambda block, *index: rule(block, *index)))

    def add_component(self, name: str, component: Any) -> None:
        if component.ctype.__name__ == "Constraint" and not component.is_indexed():  # one of a loop over the steps
            raise self._refusal("Constraint", name)
        setattr(self, name, component)

    def _refusal(self, kind: str, name: str) -> InputError:
        cause = f"a call of reserve must keep its {name} too, so state that as @block.{kind}(site.steps)"
        return InputError([Fault((self._part.section, self._part.name), f"{cause}, or set holds_when_called = False")])

    def _step_of(self, rule: Callable[..., Any], indexes: tuple[Any, ...]) -> Callable[..., Step] | None:
        """Which step an index stands for. None for what is no limit in any one step, such as a budget for each day."""
        if len(indexes) > 1:
            places = [place for place, each in enumerate(indexes) if list(each) == list(self._twin.home.steps)]
            return (lambda *index: index[places[-1]]) if places else None
        if not _are_steps(indexes):
            return None
        self._twin.has_read_a_held_level = False
        ahead = set() if is_shipped(type(self._part)) else self._steps_read_ahead(rule, list(indexes[0]))
        if self._twin.has_read_a_held_level:
            return None
        if max(ahead, default=0) <= 0:
            return lambda t: t
        return (lambda t: t + 1) if ahead == {1} else None

    def _steps_read_ahead(self, rule: Callable[..., Any], index: list[int]) -> set[int]:
        """How far beyond its index a user's rule reads, as `power[t + 1] − power[t]` does by 1."""
        ahead = set()
        for t in map(int, index[:3]):
            self._twin.last_read = -1
            rule(self, t)
            if self._twin.last_read >= 0:
                ahead.add(self._twin.last_read - t)
        return ahead

    def _in_step(self, rule: Callable[..., Any], step_of: Callable[..., Step]) -> Callable[..., Any]:
        def in_step(_: Block, *index: Any) -> Any:
            self._twin.step = step_of(*index)
            try:
                return rule(self, *index)
            finally:
                self._twin.step = None

        return named(self._label(rule.__name__), in_step)

    def Constraint(self, *indexes: Any) -> Callable[[Any], None]:
        def declare(rule: Any) -> None:
            if step_of := self._step_of(rule, indexes):
                self._home.Constraint(*indexes)(self._in_step(rule, step_of))
                if rule.__name__ in vars(self._part):
                    limits = self._twin.builder.limits.setdefault((self._part.name, rule.__name__), [])
                    limits.append(LimitRows(self._part, rule.__name__))

        return declare

    def Expression(self, *indexes: Any) -> Callable[[Any], None]:
        def declare(rule: Any) -> None:
            name = rule.__name__
            if _are_steps(indexes):
                self._home.Expression(*indexes)(self._in_step(rule, lambda t: t))
                self._keep(name, _ByStep(self._twin, getattr(self._home, self._label(name))))
            else:
                vars(self)[name] = getattr(self._scheduled, name)

        return declare


def _are_steps(indexes: tuple[Any, ...]) -> bool:
    return len(indexes) == 1 and isinstance(next(iter(indexes[0]), 0), int | np.integer)


class TwinSolved(Solved):
    """A part's twin, once it is solved. `home` is the rule that asked for it."""

    def __init__(self, home: Solved, prefixes: Mapping[str, str], part: Part) -> None:
        super().__init__(home._builder, part, {}, 0.0)
        self._home, self._prefixes = home, prefixes

    def __getitem__(self, name: str) -> Array:
        label = self._prefixes.get(self._part.name, "no twin ") + name
        return self._home[label] if hasattr(self._home._block, label) else super().__getitem__(name)

    def of(self, part: Part) -> Solved:
        return TwinSolved(self._home, self._prefixes, part)
