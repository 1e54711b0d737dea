"""A plant whose uncertainty is spelt out as scenarios."""

from hydromod.core import Case
from hydromod.core.document import contents_of
from hydromod.errors import Fault, InputError
from hydromod.plant import Plant
from hydromod.spec import brief
from hydromod.studies.forecasting.reduction import MAX_SCENARIOS
from hydromod.studies.forecasting.sampling import Sampler, Sampling, merged, reduced, require_count

DEFAULT_SCENARIOS = 50
MAX_SCENARIO_STEPS = 20_000_000


def draw_scenarios(
    plant: Plant, scenarios: int | None = None, *, reduce_to: int | None = None, sampling: Sampling | None = None
) -> Plant:
    """A copy of the plant with `scenarios` (50) drawn futures, and all its data in it.

    `reduce_to` keeps that many, with weights. A plant with nothing to draw keeps its own scenarios, or reduces them.
    """
    return plant_of(scenario_case(Sampler(case_of(plant), sampling), scenarios, reduce_to))


def require_plant(plant: object) -> Plant:
    if not isinstance(plant, Plant):
        raise InputError([Fault(("plant",), f"should be a Plant, such as hm.load(...) gives, not {brief(plant)}")])
    return plant


def case_of(plant: Plant) -> Case:
    return require_plant(plant).case()


def scenario_case(sampler: Sampler, scenarios: int | None, reduce_to: int | None) -> Case:
    count = sampler.count(scenarios, DEFAULT_SCENARIOS, "scenarios")
    if reduce_to is not None:
        require_count("reduce_to", reduce_to)
    case = sampler.case
    if sampler.drawn:
        if count * case.time.steps > MAX_SCENARIO_STEPS or (reduce_to and count > MAX_SCENARIOS):
            raise InputError(
                f"{count:,} scenarios of {case.time.steps:,} steps are too many for one problem. Draw fewer"
            )
        case = merged(case, sampler.cases(range(count)), sampler.weights(count))
    return case if reduce_to is None else reduced(case, reduce_to)


def plant_of(case: Case) -> Plant:
    """A plant that needs no data files."""
    return Plant.of(contents_of(case), made_from=case.files_read)
