# The public API. Editors read this file, and the package imports each name from it when it is first used.

from . import formulations
from .components import (
    Battery,
    Bus,
    EnergyReservoir,
    Junction,
    Load,
    Market,
    Pump,
    Reservoir,
    River,
    Solar,
    Tailrace,
    Thermal,
    Tunnel,
    Turbine,
    Wind,
)
from .components.markets.auction import Auction
from .core import Check, Component, Rule, Site
from .data.reading import read_series
from .data.time import Time
from .data.values import NonNegativeSeries, Series
from .errors import HydromodError, InfeasibleError, InputError, SolverError
from .formulations.five_papers import backtest
from .model.result import Result
from .operation.forecasts.forecasters import Forecaster
from .operation.limit_orders import Curve
from .plant import Plant, load
from .plant.formulation import exact, fixed, piecewise
from .plant.saved_result import load_result
from .rules import (
    Chance,
    EndValue,
    Exclusive,
    OutputBand,
    Ramp,
    Reserve,
    ReserveMarket,
    SizeRatio,
    SoftFlow,
    SoftLevel,
    StoredWaterOnly,
)
from .spec import Efficiency, NonNegative
from .studies.appraisal.study import appraise
from .studies.backtest import Bidder, Operator
from .studies.compare import compare
from .studies.cuts import end_value_cuts
from .studies.forecasting.sampling import Sampling
from .studies.forecasting.scenarios import draw_scenarios
from .studies.forecasting.scoring import score_forecasters
from .studies.montecarlo.study import montecarlo
from .studies.orders.replan import replan
from .studies.orders.study import orders
from .studies.saved import load_study
from .studies.sweep import sweep
from .studies.two_stage.study import two_stage

__version__: str
__all__ = [
    "Auction",
    "Battery",
    "Bidder",
    "Bus",
    "Chance",
    "Check",
    "Component",
    "Curve",
    "Efficiency",
    "EndValue",
    "EnergyReservoir",
    "Exclusive",
    "Forecaster",
    "HydromodError",
    "InfeasibleError",
    "InputError",
    "Junction",
    "Load",
    "Market",
    "NonNegative",
    "NonNegativeSeries",
    "Operator",
    "OutputBand",
    "Plant",
    "Pump",
    "Ramp",
    "Reserve",
    "ReserveMarket",
    "Reservoir",
    "Result",
    "River",
    "Rule",
    "Sampling",
    "Series",
    "Site",
    "SizeRatio",
    "SoftFlow",
    "SoftLevel",
    "Solar",
    "SolverError",
    "StoredWaterOnly",
    "Tailrace",
    "Thermal",
    "Time",
    "Tunnel",
    "Turbine",
    "Wind",
    "appraise",
    "backtest",
    "compare",
    "draw_scenarios",
    "end_value_cuts",
    "exact",
    "fixed",
    "formulations",
    "load",
    "load_result",
    "load_study",
    "montecarlo",
    "orders",
    "piecewise",
    "read_series",
    "replan",
    "score_forecasters",
    "sweep",
    "two_stage",
]
