"""A result's folder, opened again."""

import math
import os
from dataclasses import replace
from functools import partial
from pathlib import Path

from hydromod.errors import InputError
from hydromod.model.audit import audit_schedule, frame_columns
from hydromod.model.explain.limits import Limit
from hydromod.model.head.formulation import formulated
from hydromod.model.result import Result
from hydromod.plant.load import load
from hydromod.report.folder import opened
from hydromod.report.manifest import PLANT_FILE


def load_result(folder: str | os.PathLike[str]) -> Result:
    """Open what `result.save` or `--out` wrote. The schedule is audited again, so a changed one fails."""
    with opened(Path(folder), "result") as (summary, tables):
        if "study" in summary or "objective" not in summary:
            raise InputError("it is a study, which load_study opens")
        case = formulated(load(Path(folder) / PLANT_FILE).case(), summary["formulation"])
        case = replace(case, files_read=frozenset())  # so that it can be saved in the same folder
        columns = frame_columns(case, tables["scenario_schedules" if len(case.risk.weights) > 1 else "schedule"])
        as_saved = ("status", "objective", "problem_class", "solver", "route", "bound", "seconds")
        result = Result(
            case,
            columns,
            audit_schedule(case, columns),
            **{key: summary[key] for key in as_saved},
            is_custom="custom" in summary["terms"].get("objective", {}),
            find_limits=partial(list, [Limit(**limit) for limit in summary["limits"]]),
            duals={name: math.nan if dual is None else dual for name, dual in summary.get("duals", {}).items()},
        )
        result.audit.confirm(summary["audit"]["objective"] if result.is_custom else result.objective)
        result.audit.baseline = result.objective - summary.get("gain", result.gain)
        return replace(result, notes=[note for note in summary["warnings"] if note not in result.warnings])
