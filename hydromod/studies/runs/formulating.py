"""A formulation for each run of a study, which has a case and no plant."""

from dataclasses import replace

from hydromod.core import Case
from hydromod.core.document import contents_of, with_numbers
from hydromod.model.head.linear_laws import with_linear_laws
from hydromod.plant import Plant
from hydromod.plant.formulation import Formulation, formulated, is_own, name_of
from hydromod.studies.runs.fingerprint import fingerprint


def formulated_case(case: Case, formulation: Formulation) -> Case:
    if not is_own(formulation):  # the same, without checking each sample as a new plant
        name = name_of(formulation)
        return case if name == "exact" else with_linear_laws(case, name)
    made = formulated(Plant.of(contents_of(with_numbers(case))), formulation)
    return replace(made, origins=case.origins, files_read=case.files_read)


def formulation_input(case: Case, formulation: Formulation) -> str:
    """What a study must find unchanged to resume. A user's function is known by what it makes."""
    if not is_own(formulation):
        return name_of(formulation)
    made = formulated_case(case, formulation)
    return fingerprint([made.formulation_name, made.formulation, made.parts])
