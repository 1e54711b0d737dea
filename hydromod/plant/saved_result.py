"""A result's folder, written and opened again."""

import os
from dataclasses import replace
from functools import partial
from pathlib import Path

from hydromod.errors import InputError
from hydromod.files.document import dump_document
from hydromod.model.audit import audit_schedule, frame_columns
from hydromod.model.explain.limits import Limit
from hydromod.model.head.formulation import formulated
from hydromod.model.result import Result
from hydromod.plant import load
from hydromod.plant.writing import case_document
from hydromod.report.folder import opened, save_study
from hydromod.report.manifest import PLANT_FILE


def save_result(result: Result, folder: str | os.PathLike[str], table_format: str) -> Path:
    from hydromod.report.pages.solve import result_page

    tables = {"schedule": result.schedule}
    if len(result.scenario_columns) > 1:
        tables["scenario_schedules"] = result.scenario_schedules
    plant = {PLANT_FILE: dump_document(case_document(result.case), ".json")}
    return save_study(folder, result.summary(), result_page(result), tables, table_format, plant)


def load_result(folder: str | os.PathLike[str]) -> Result:
    """Open what `result.save` or `--out` wrote. The schedule is audited again, so a changed one fails."""
    with opened(Path(folder), "result") as (summary, tables):
        if "study" in summary or "objective" not in summary:
            raise InputError("it is a study, which load_study opens")
        case = formulated(load(Path(folder) / PLANT_FILE).case(), summary["formulation"])
        columns = frame_columns(case, tables["scenario_schedules" if len(case.risk.weights) > 1 else "schedule"])
        as_saved = ("status", "objective", "problem_class", "solver", "route", "bound", "seconds")
        result = Result(
            case,
            columns,
            audit_schedule(case, columns),
            **{key: summary[key] for key in as_saved},
            is_custom="custom" in summary["terms"].get("objective", {}),
            find_limits=partial(list, [Limit(**limit) for limit in summary["limits"]]),
        )
        result.audit.confirm(summary["audit"]["objective"] if result.is_custom else result.objective)
        result.audit.baseline = result.objective - summary.get("gain", result.gain)
        return replace(result, notes=[note for note in summary["warnings"] if note not in result.warnings])
