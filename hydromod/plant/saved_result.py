"""A result's folder, opened again."""

import math
import os
from dataclasses import replace
from functools import partial
from pathlib import Path

from hydromod.core import Case
from hydromod.errors import InputError
from hydromod.migrations import MEANING
from hydromod.migrations.plants import as_it_was_solved
from hydromod.model.audit import audit_schedule, frame_columns
from hydromod.model.explain.limits import Limit
from hydromod.model.head.linear_laws import with_linear_laws
from hydromod.model.result import Result
from hydromod.plant.as_saved import ResultAsSaved
from hydromod.plant.case_builder import CaseBuilder
from hydromod.plant.formulation import FORMULATIONS
from hydromod.plant.instance_file.lines import Locator
from hydromod.plant.instance_file.read import Reader
from hydromod.report.output.folder import opened
from hydromod.report.output.manifest import PLANT_FILE, written_in


def load_result(folder: str | os.PathLike[str]) -> Result:
    """Open what `result.save` or `--out` wrote. The schedule is audited again, so a changed one fails.

    Where its plant now means something else, or is refused, it keeps the figures that it was saved with. So does the
    result of a formulation of your own, which opens without that code.
    """
    folder = Path(folder)
    with opened(folder, "result") as (summary, tables):
        if "study" in summary or "objective" not in summary:
            raise InputError("it is a study, which load_study opens")
        is_current = summary["meaning"] == MEANING
        case, refusals = _saved_case(folder / PLANT_FILE, summary["meaning"])
        if summary["formulation"] in ("fixed", "piecewise"):
            case = with_linear_laws(case, summary["formulation"])
        columns = frame_columns(case, tables["scenario_schedules" if len(case.risk.weights) > 1 else "schedule"])
        as_saved = ("status", "objective", "problem_class", "solver", "route", "bound", "seconds", "in_windows")
        result = Result(
            case,
            columns,
            audit_schedule(case, columns),
            **{key: summary[key] for key in as_saved},
            long_plan=tables.get("long_plan"),
            is_custom="custom" in summary["terms"].get("objective", {}),
            find_limits=partial(list, [Limit(**limit) for limit in summary["limits"]]),
            duals={name: math.nan if dual is None else dual for name, dual in summary.get("duals", {}).items()},
        )
        result.audit.confirm(summary["audit"]["objective"] if result.is_custom else result.objective)
        result.audit.baseline = result.objective - summary.get("gain", result.gain)
        if summary["formulation"] not in FORMULATIONS:
            return ResultAsSaved.of_own_formulation(result, summary, tables, _is_edited(folder))
        differences = refusals + result.audit.failures
        if not math.isclose(result.profit, summary["profit"], rel_tol=1e-7, abs_tol=1e-4):
            differences.append(f"its profit would be {result.profit:,.2f}")
        if differences and not is_current and not _is_edited(folder):
            return ResultAsSaved.of_earlier_release(result, summary, differences[0])
        return replace(result, notes=[note for note in summary["warnings"] if note not in result.warnings])


def _saved_case(path: Path, meaning: int) -> tuple[Case, list[str]]:
    """And what is now refused in it."""
    from hydromod.data.files.document import read_document

    document = as_it_was_solved(read_document(path).data, meaning)
    time, parts, name, currency, risk, _ = Reader(Locator(str(path))).contents(document)
    builder = CaseBuilder(time, parts)
    case = builder.unchecked_case(risk, name, currency)
    if builder.faults and (meaning == MEANING or builder.broken):
        raise InputError(builder.faults)
    return case, [str(fault) for fault in builder.faults]


def _is_edited(folder: Path) -> bool:
    return any("schedule" in path.name or path.name == PLANT_FILE for path in written_in(folder).changed)
