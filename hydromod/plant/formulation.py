"""A formulation is a function from a plant to a plant. Its schedule is priced by the plant that it was given."""

from collections.abc import Callable
from dataclasses import replace
from inspect import signature
from typing import Any, Protocol, Self, TypeVar

from hydromod.core import Block, Case, Component, Rule, Site
from hydromod.core.case import Original
from hydromod.core.sizing import sizes_in
from hydromod.errors import Fault, InputError, suggest
from hydromod.model.head.linear_laws import with_linear_laws
from hydromod.spec import brief


class Formulable(Protocol):
    """A `Plant`, which imports this file."""

    def copy(self) -> Self: ...
    def case(self) -> Case: ...
    def add(self, *parts: Component | Rule) -> Self: ...


SomePlant = TypeVar("SomePlant", bound=Formulable)
Formulation = str | Callable[[Any], Any]
_MARK = "(formulation)"


class LinearLaws(Rule, abstract=True):
    """Marks a plant for `fixed` or `piecewise`. The laws are fitted last, so that they suit any other change."""

    needs_states = True

    formulation: str

    def build(self, block: Block, site: Site) -> None:
        cause = f"this plant was made by hm.{self.formulation}, and this call takes the exact one"
        raise InputError(f"{cause}. Pass the plant that it was made from")


def exact(plant: SomePlant) -> SomePlant:
    """The formulation that changes nothing."""
    return plant


def fixed(plant: SomePlant) -> SomePlant:
    """The formulation in which each level stays where it starts, and power is proportional to flow."""
    return plant.copy().add(LinearLaws(_MARK, formulation="fixed"))


def piecewise(plant: SomePlant) -> SomePlant:
    """The formulation in which power is linear in cells of flow and head."""
    return plant.copy().add(LinearLaws(_MARK, formulation="piecewise"))


FORMULATIONS: dict[str, Callable[[Any], Any]] = {"fixed": fixed, "piecewise": piecewise, "exact": exact}


def function_of(formulation: Formulation) -> Callable[[Any], Any]:
    if callable(formulation):
        return formulation
    if not isinstance(formulation, str):
        cause = f"should be a name, or a function from a plant to a plant, not {brief(formulation)}"
    elif formulation not in FORMULATIONS:
        cause = f"unknown: '{formulation}'. {suggest(formulation, FORMULATIONS)}"
        if not cause.endswith("?"):
            cause += " Pass your own as a function, or on the command line with --import FILE.py."
    else:
        return FORMULATIONS[formulation]
    raise InputError([Fault(("formulation",), cause)])


def is_own(formulation: Formulation) -> bool:
    return function_of(formulation) not in FORMULATIONS.values()


def name_of(formulation: Formulation) -> str:
    """A user's function never has one of our names, which saved results go by."""
    function = function_of(formulation)
    name = str(getattr(getattr(function, "func", function), "__name__", type(function).__name__))
    return f"own_{name}" if is_own(function) and name.lower() in FORMULATIONS else name


def formulated(plant: Formulable, formulation: Formulation) -> Case:
    """The case to solve."""
    true, name = plant.case(), name_of(formulation)
    try:
        signature(function_of(formulation)).bind(plant)
    except TypeError as error:
        raise InputError([Fault(("formulation",), f"{name} should take a plant alone: {error}")]) from None
    made = function_of(formulation)(plant.copy())
    if not isinstance(made, type(plant)):
        raise InputError([Fault(("formulation",), f"{name} should return a plant, not {type(made).__name__}")])
    case = made.case()
    case = replace(case, name=true.name, currency=true.currency, origins=true.origins)
    case = replace(case, files_read=case.files_read | true.files_read)
    if is_own(formulation):
        _require_same_plant(name, case, true)
        case = replace(case, original=Original(name, true.without(_MARK)))
    mark = case.parts.get(_MARK)
    return with_linear_laws(case.without(_MARK), mark.formulation) if isinstance(mark, LinearLaws) else case


def _require_same_plant(name: str, case: Case, true: Case) -> None:
    """Or else its schedule says nothing of the true one. Rules may come and go."""
    causes = []
    ours, theirs = (it.components.keys() | it.edges.keys() for it in (true, case))
    for verb, names in (("leaves out", ours - theirs), ("adds", theirs - ours)):
        if names:
            causes.append(f"{verb} {', '.join(sorted(names))}")
    for part in sorted(ours & theirs):
        if sizes_in(true.parts[part]).keys() != sizes_in(case.parts[part]).keys():
            causes.append(f"changes which fields of {part} are sizes")
    if (case.time.start, case.time.step, case.time.steps) != (true.time.start, true.time.step, true.time.steps):
        causes.append("changes the time")
    if len(case.risk.weights) != len(true.risk.weights):
        causes.append("changes the number of scenarios")
    if causes:
        kept = "A formulation keeps the plant's components, edges, sizes, steps and scenarios, and changes their laws"
        raise InputError([Fault(("formulation",), f"{name} {' and '.join(causes)}. {kept}")])
