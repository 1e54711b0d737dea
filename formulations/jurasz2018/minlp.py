"""Solving the MINLP with SCIP, and replaying its answer in the simulator."""

from dataclasses import dataclass
from typing import TYPE_CHECKING, Literal, NamedTuple

import numpy as np
import pandas as pd

from hydromod.errors import SolverError
from hydromod.formulations.jurasz2018 import search
from hydromod.formulations.jurasz2018.inputs import Station, WindDays, configurations
from hydromod.formulations.jurasz2018.simulator import PAPER_STATION, simulate
from hydromod.solvers.deadline import Deadline
from hydromod.solvers.program import Options
from hydromod.solvers.selection import check_options

if TYPE_CHECKING:
    import pyomo.environ as pyo

MOST_STEPS = 31 * 24
"""A longer model is not built: SCIP would spend its time without raising the bound above zero."""
TOLERANCE_PERCENT = 1e-3
"""Two MAPEs agree if they differ by fewer percentage points."""

# SCIP's point may lean on its tolerances, just over the limit on rejection or a hair above zero.
_NUDGES = np.append(0, np.outer([-1, 1], np.geomspace(1e-7, 1e-4, 19)))

Status = Literal["optimal", "feasible", "infeasible", "unknown"]


@dataclass(frozen=True)
class Optimum:
    status: Status
    """`infeasible` is proved and `unknown` is not. With either, the point is the nearest found to the limit."""
    alpha: float
    beta: float
    mape_percent: float
    """In the simulator, as is the rejected share."""
    rejected_percent: float
    bound_percent: float | None
    """No α and β within the limit have a lower MAPE."""
    found_by: str
    """`scip`, or `search` where SCIP did not run or the finer search did better in the time."""
    model_mape_percent: float | None
    """The model's own objective, where the point is SCIP's."""


class Outcome(NamedTuple):
    """What SCIP says of a model. A solution, if there is one, is in the model's variables."""

    solved: bool
    infeasible: bool
    bound_percent: float


def solve_minlp(
    wind: WindDays,
    size_mwh: float,
    station: Station = PAPER_STATION,
    *,
    max_rejected_percent: float = 5.0,
    time_limit: float | None = 60.0,
    verbose: bool = False,
) -> Optimum:
    """The α and β with the least MAPE, started from the best point of the grid and never worse than it."""
    from pyomo.environ import value

    from hydromod.formulations.jurasz2018.model import build_model

    options = Options("scip", gap=0.0, time_limit_s=time_limit, verbose=verbose)
    check_options(options)
    search.check_limit(max_rejected_percent)
    (size_mwh,) = configurations(0, 0, size_mwh)[2].tolist()
    scores = search.grid(wind, size_mwh, station)
    start = search.best(scores, max_rejected_percent).iloc[0]
    point, model_mape, outcome = start, None, Outcome(solved=False, infeasible=False, bound_percent=0.0)
    if wind.time.steps <= MOST_STEPS:
        model = build_model(wind, size_mwh, station, max_rejected_percent, (start["alpha"], start["beta"]))
        outcome = run_scip(model, options)
    if outcome.solved:
        alpha, beta = (np.clip(value(each) + _NUDGES, 0, 1) for each in (model.firm.alpha, model.firm.beta))
        replay = _replay(simulate(wind, alpha[:, None], beta, size_mwh, station), max_rejected_percent)
        if not _beats(start, replay):
            point, model_mape = replay, float(value(model.firm.mape_percent))

    if _status(point, outcome) != "optimal":
        finer = search.refine(wind, scores, max_rejected_percent, station).iloc[0]
        if _beats(finer, point):
            point, model_mape = finer, None
    is_below_bound = outcome.infeasible or outcome.bound_percent > point["mape_percent"] + TOLERANCE_PERCENT
    if point["meets_limit"] and is_below_bound:
        raise SolverError(
            f"SCIP's bound is wrong: α = {point['alpha']:g} and β = {point['beta']:g} do better in the simulator."
        )
    alpha, beta, mape, rejected = point[["alpha", "beta", "mape_percent", "rejected_percent"]].astype(float).tolist()
    bound = min(outcome.bound_percent, mape) if point["meets_limit"] else None
    found_by = "search" if model_mape is None else "scip"
    return Optimum(_status(point, outcome), alpha, beta, mape, rejected, bound, found_by, model_mape)


def solve_fixed(
    wind: WindDays, alpha: float, beta: float, size_mwh: float, station: Station = PAPER_STATION
) -> tuple[pd.DataFrame, float, float]:
    """What the model's constraints make of a given α and β: each step, the MAPE and the rejected share."""
    from pyomo.environ import value

    from hydromod.formulations.jurasz2018.model import build_model

    alpha, beta, size_mwh = (values.item() for values in configurations(alpha, beta, size_mwh))
    model = build_model(wind, size_mwh, station, max_rejected_percent=100)
    model.firm.alpha.fix(alpha)
    model.firm.beta.fix(beta)
    if not run_scip(model, Options("scip", gap=0.0)).solved:
        raise SolverError(f"SCIP found no trajectory for α = {alpha:g} and β = {beta:g}.")
    columns = {
        "promise_mw": np.repeat([value(each) for each in model.firm.promise_mw.values()], wind.actual_mw.shape[1]),
        "delivered_mw": [value(each) for each in model.turbine.power_mw.values()],
        "level_mwh": [value(each) for each in model.upper.energy_mwh.values()],
    }
    return pd.DataFrame(columns, wind.index), value(model.firm.mape_percent), value(model.firm.rejected_percent)


def run_scip(model: "pyo.ConcreteModel", options: Options) -> Outcome:
    from pyscipopt import SCIP_PARAMSETTING

    from hydromod.solvers.backends.scip import ScipModel
    from hydromod.solvers.compile.derivatives import Derivatives
    from hydromod.solvers.compile.from_pyomo import compile_model
    from hydromod.solvers.deadline import log_to_stderr
    from hydromod.solvers.program import Infeasible

    compiled = compile_model(model)
    program = compiled.program
    try:
        scip = ScipModel(program, Derivatives(program), options, Deadline(None))
    except Infeasible:
        return Outcome(solved=False, infeasible=True, bound_percent=np.inf)
    # The bound comes from branching. Cuts and bound tightening cost more time than they save.
    scip.model.setSeparating(SCIP_PARAMSETTING.FAST)
    scip.model.setParams({"propagating/obbt/freq": -1, "heuristics/mpec/freq": -1})
    scip.model.setParams({"limits/absgap": TOLERANCE_PERCENT / 10, "constraints/nonlinear/tightenlpfeastol": False})
    scip.model.setParam("numerics/feastol", 1e-7)  # a small promise magnifies any slack in its shortfall
    start = scip.model.createPartialSol()  # SCIP works out the plant's flows
    for ours, theirs in zip(compiled.variables, sorted(scip.model.getVars(), key=lambda x: x.getIndex()), strict=True):
        if ours.parent_block() is model.firm:
            start[theirs] = ours.value
    scip.model.addSol(start)
    with log_to_stderr(options.verbose):
        status = scip.run(Deadline(options.time_limit_s))
    if solved := scip.model.getNSols() > 0:
        compiled.load(scip.best_values())
    return Outcome(solved, status == "infeasible", max(0.0, compiled.sign * scip.model.getDualbound()))


def _replay(nudged: pd.DataFrame, max_rejected_percent: float) -> pd.Series:
    """SCIP's own point, which is the first, unless a neighbour is clearly better."""
    own, best = (search.best(rows, max_rejected_percent).iloc[0] for rows in (nudged.head(1), nudged))
    return own if own["meets_limit"] and own["mape_percent"] < best["mape_percent"] + TOLERANCE_PERCENT / 2 else best


def _beats(one: pd.Series, other: pd.Series) -> bool:
    def rank(point: pd.Series) -> tuple[float, float]:
        return -1 if point["meets_limit"] else round(point["rejected_percent"], 9), round(point["mape_percent"], 9)

    return rank(one) < rank(other)


def _status(point: pd.Series, outcome: Outcome) -> Status:
    if not point["meets_limit"]:
        return "infeasible" if outcome.infeasible else "unknown"
    return "optimal" if point["mape_percent"] <= outcome.bound_percent + TOLERANCE_PERCENT else "feasible"
