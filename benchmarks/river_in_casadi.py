"""A Brazilian river without its unit minimums, written directly in CasADi. Only its data comes from a case."""

import casadi
import numpy as np
from numpy.polynomial import Polynomial

from hydromod import EndValue, Ramp, Reservoir, Tailrace, Turbine
from hydromod.core import Case


def best_gain(case: Case, limit_s: float | None = None) -> float:
    """The variables are the lakes' changes in units of 3,600 m³, and the flows that leave them. Steps are hours."""
    steps, parts, price = case.time.steps, case.components, case.components["spot"].price
    lakes = [part for part in parts.values() if isinstance(part, Reservoir)]
    variables, rows, gain = [], [], 0

    def bounded(among: list, value: casadi.MX, low: object, high: object) -> casadi.MX:
        among.append((value, np.broadcast_to(low, value.numel()), np.broadcast_to(high, value.numel())))
        return value

    def limits(edge: object) -> tuple:
        return 0 if edge.min_m3s is None else edge.min_m3s, np.inf if edge.max_m3s is None else edge.max_m3s

    stored, flows, left_m3 = {}, {}, {}
    for lake in lakes:
        low, high = ((each - lake.initial_m3) / 3600 for each in (lake.min_m3, lake.max_m3))
        stored[lake.name] = bounded(variables, casadi.MX.sym("stored", steps), low, high)
        for edge in case.out_of(lake, "water"):
            target = parts[edge.target]
            low, high = (0, target.count * target.max_m3s) if isinstance(target, Turbine) else limits(edge)
            flows[edge.name] = bounded(variables, casadi.MX.sym("flow", steps), low, high)

    def flow(edge: object) -> casadi.MX:
        if edge.name not in flows:
            flows[edge.name] = through(edge.source)
            if edge.min_m3s is not None or edge.max_m3s is not None:
                bounded(rows, flows[edge.name], *limits(edge))
        return flows[edge.name]

    def through(name: str) -> casadi.MX:
        return sum(flow(edge) for edge in case.into(parts[name], "water"))

    def level_m(part: Reservoir | Tailrace, driver: casadi.MX, origin: float, unit: float) -> casadi.MX:
        if not hasattr(part.level_m, "polynomial"):
            return casadi.DM(part.level_m)
        value = 0
        for coefficient in Polynomial(part.level_m.polynomial)(Polynomial([origin, unit])).coef[::-1]:
            value = value * driver + coefficient
        return value

    for edge in case.into(parts["sea"], "water"):
        flow(edge)
    for lake in lakes:
        after, arriving, left = stored[lake.name], casadi.DM(lake.inflow_m3s), stored[lake.name][-1]
        before = casadi.vertcat(0, after[:-1])
        for edge in case.into(lake, "water"):
            delayed = casadi.vertcat(casadi.DM.ones(edge.delay // case.time.step) * edge.in_transit_m3s, flow(edge))
            arriving += delayed[:steps]
            left += casadi.sum1(delayed) - casadi.sum1(delayed[:steps])
        bounded(rows, after - before - arriving + sum(map(flow, case.out_of(lake, "water"))), 0, 0)
        left_m3[lake.name] = 3600 * left
        gain += lake.final_value_per_m3 * left_m3[lake.name]
        lake_m, tails_m = level_m(lake, (before + after) / 2, lake.initial_m3, 3600), {}
        for edge in (edge for edge in case.out_of(lake, "water") if isinstance(parts[edge.target], Turbine)):
            turbine = parts[edge.target]
            if (tail := case.out_of(turbine, "water")[0].target) not in tails_m:
                tails_m[tail] = level_m(parts[tail], through(tail), 0, 1)
            power_mw = turbine.mw_per_m3s_per_m * flow(edge) * (lake_m - tails_m[tail])
            gain += casadi.dot(price, bounded(rows, power_mw, -np.inf, turbine.count * turbine.max_mw))
    for rule in case.rules.values():
        if isinstance(rule, Ramp):
            bounded(rows, casadi.diff(through(rule.component)), -np.inf, rule.up_m3s_per_hour)
        elif isinstance(rule, EndValue):
            change = 1e3 * bounded(variables, casadi.MX.sym("change"), -np.inf, np.inf)
            gain += change
            at_start = [cut.at({lake.name: lake.initial_m3 for lake in lakes}) for cut in rule.cuts]
            for cut, value in zip(rule.cuts, at_start, strict=True):
                rise = sum(slope * left_m3[name] for name, slope in cut.per_m3.items())
                bounded(rows, (change - rise) / 1e3, -np.inf, (value - min(at_start)) / 1e3)

    (x, lower, upper), (g, row_lower, row_upper) = (zip(*each, strict=True) for each in (variables, rows))
    nlp = {"x": casadi.vertcat(*x), "f": -gain, "g": casadi.vertcat(*g)}
    settings = {"print_time": False, "ipopt": {"print_level": 0, "sb": "yes", "mu_strategy": "adaptive"}}
    sides = {"lbx": lower, "ubx": upper, "lbg": row_lower, "ubg": row_upper}
    if limit_s:
        settings["ipopt"]["max_wall_time"] = limit_s
    solver = casadi.nlpsol("river", "ipopt", nlp, settings | {"error_on_fail": not limit_s})
    return -float(solver(x0=0, **{name: np.concatenate(side) for name, side in sides.items()})["f"])
