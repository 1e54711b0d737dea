"""Equations 2 to 8 as a Pyomo MINLP, on the blocks of a plant's wind farm, pump, reservoir and turbine.

The plant brings its limits and its store's balance. The rule, in `model.firm`, decides the level and the turbine's
power in every step. Wind that is rejected, or that vanishes, is the farm's curtailment.
"""

import numpy as np
import pyomo.environ as pyo
from pyomo.contrib.fbbt.fbbt import compute_bounds_on_expr

import hydromod as hm
from hydromod.core.part import Block, Expression
from hydromod.formulations.jurasz2018.inputs import Station, WindDays


def station_plant(wind: WindDays, size_mwh: float, station: Station) -> "hm.Plant":
    """The paper's plant, in which all the wind passes through the store."""
    plant = hm.Plant(wind.time)
    plant.add(hm.Wind("farm", available_mw=wind.actual_mw.ravel()))
    plant.add(hm.Pump("pump", max_mw=station.pump_mw, efficiency=station.pump_efficiency))
    plant.add(hm.EnergyReservoir("upper", max_mwh=size_mwh, initial_mwh=station.initial_share * size_mwh))
    plant.add(hm.Turbine("turbine", max_mw=station.turbine_mw, efficiency=station.turbine_efficiency))
    plant.add(hm.Market("grid", price=0))
    return plant.power("farm -> pump", "turbine -> grid").water("pump -> upper -> turbine")


def build_model(
    wind: WindDays,
    size_mwh: float,
    station: Station,
    max_rejected_percent: float,
    start: tuple[float, float] = (0.0, 0.0),
) -> pyo.ConcreteModel:
    """The model that minimises the MAPE. The rule's variables hold what follows from α and β at `start`."""
    model = station_plant(wind, size_mwh, station).to_pyomo()
    model.objective.deactivate()
    firm = model.firm = pyo.Block(concrete=True)
    firm.alpha = pyo.Var(bounds=(0, 1), initialize=start[0])
    firm.beta = pyo.Var(bounds=(0, 1), initialize=start[1])
    firm.error = pyo.Var(range(wind.days), bounds=(0, 1), initialize=0)
    firm.promise_mw = pyo.Expression(range(wind.days))
    firm.follows = pyo.ConstraintList()
    exact = Extremes(firm)

    hours, steps = wind.time.hours, wind.actual_mw.shape[1]
    eta, most_mw = station.turbine_efficiency, station.turbine_mw
    lifted, foreseen = ((hours * station.stored_mw(power)).tolist() for power in (wind.actual_mw, wind.forecast_mw))
    level, promise, overflows = station.initial_share * size_mwh, 0.0, []
    for day in range(wind.days):
        firm.promise_mw[day] = promise
        predicted, draw, shorts = level, hours / eta * promise, []
        for step, lift in enumerate(lifted[day], start=day * steps):
            shorts.append(exact.positive_part(draw - level))
            firm.follows.add(model.turbine.power_mw[step] == promise - eta / hours * shorts[-1])  # equation 5
            # Equation 3. What it makes up below zero is tied to the shortfall, which keeps the relaxation tight.
            below = exact.positive_part(shorts[-1] - lift)
            level, overflow = exact.clip(level - draw + lift, size_mwh, below)
            firm.follows.add(model.upper.energy_mwh[step] == level)
            overflows.append(overflow)
        if pyo.is_potentially_variable(draw):
            firm.follows.add(steps * firm.error[day] * draw == sum(shorts))  # equation 7
            firm.error[day] = min(pyo.value(sum(shorts)) / (steps * pyo.value(draw) or np.inf), 1)
        if day + 1 < wind.days:
            for lift in foreseen[day]:
                predicted, _ = exact.clip(predicted - draw + lift, size_mwh)  # equation 2
            from_store, _ = exact.clip(eta / 24 * predicted, most_mw)
            from_wind = min(eta * float(wind.forecast_mw[day].mean()), most_mw)
            promise, _ = exact.clip(exact.named(firm.beta * from_store + firm.alpha * from_wind), most_mw)  # equation 4

    beyond_pump = hours * float(np.maximum(wind.actual_mw - station.pump_mw, 0).sum())
    rejected_mwh = beyond_pump + pyo.quicksum(overflows) / station.pump_efficiency  # equation 6
    firm.rejected_percent = pyo.Expression(expr=100 * rejected_mwh / (hours * float(wind.actual_mw.sum())))
    firm.rejection_limit = pyo.Constraint(expr=firm.rejected_percent <= max_rejected_percent)  # equation 8
    firm.mape_percent = pyo.Objective(expr=100 / wind.days * pyo.quicksum(firm.error.values()))
    return model


class Extremes:
    """Exact min and max. Each takes a binary, unless bounds decide it, and those bounds are its big-M."""

    def __init__(self, block: Block) -> None:
        self.block = block
        block.amount = pyo.VarList()
        block.is_positive = pyo.VarList(domain=pyo.Binary)
        block.exactly = pyo.ConstraintList()

    def positive_part(self, x: Expression) -> Expression:
        """max(x, 0)"""
        low, high = _bounds(x)
        if high <= 0 or low >= 0:
            return 0.0 if high <= 0 else x
        part, is_positive = self._variable(0, high, pyo.value(x)), self.block.is_positive.add()
        is_positive.value = int(pyo.value(x) > 0)
        self.block.exactly.add(part >= x)
        self.block.exactly.add(part <= x - low * (1 - is_positive))
        self.block.exactly.add(part <= high * is_positive)
        return part

    def clip(self, x: Expression, most: float, below: Expression = None) -> tuple[Expression, Expression]:
        """min(max(x, 0), most), and what is cut off above. `below` is max(−x, 0), if that is at hand."""
        low, high = np.clip(_bounds(x), 0, most).tolist()
        above, below = self.positive_part(x - most), self.positive_part(-x) if below is None else below
        return (low if low == high else self.named(x + below - above, (low, high))), above

    def named(self, x: Expression, bounds: tuple[float, float] | None = None) -> Expression:
        """A variable that equals x."""
        variable = self._variable(*(bounds or _bounds(x)), pyo.value(x))
        self.block.exactly.add(variable == x)
        return variable

    def _variable(self, low: float, high: float, value: float) -> Expression:
        variable = self.block.amount.add()
        variable.bounds, variable.value = (low, high), min(max(value, low), high)
        return variable


def _bounds(x: Expression) -> tuple[float, float]:
    return compute_bounds_on_expr(x) if pyo.is_potentially_variable(x) else (x, x)
