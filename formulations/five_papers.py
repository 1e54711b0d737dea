"""`hm.backtest`: the backtest of `studies`, with the papers' methods beside the user's own strategies."""

import re
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from importlib import import_module
from typing import Any, overload

from hydromod.core import Case
from hydromod.errors import Fault, InputError
from hydromod.formulations.one_store import OneStore
from hydromod.operation.forecasts.forecasters import Forecaster
from hydromod.operation.strategies.by_name import PAPERS, Pair, by_name
from hydromod.plant import Plant
from hydromod.spec import brief
from hydromod.studies.backtest import Backtest, Backtests, Bidder, Operator, study
from hydromod.studies.runs.executors import Executor


@overload
def backtest(
    plant: Plant | Case, bid: Any = ..., operate: Any = ..., *, paper: str | Sequence[str], **options: Any
) -> Backtests: ...
@overload
def backtest(
    plant: Plant | Case, bid: str | Bidder | None = ..., operate: str | Operator | None = ..., **options: Any
) -> Backtest: ...
@overload
def backtest(plant: Plant | Case, bid: Any = ..., operate: Any = ..., **options: Any) -> Backtests: ...
def backtest(  # type: ignore[misc]
    plant: Plant | Case,
    bid: str | Bidder | Sequence[str | Bidder] | None = None,
    operate: str | Operator | Sequence[str | Operator] | None = None,
    *,
    gate: str | None = None,
    forecasters: Mapping[str, str | Forecaster] | None = None,
    baselines: bool = True,
    solver: str | None = None,
    gap: float = 1e-4,
    time_limit: float | None = None,
    jobs: int = 1,
    scheduler: str | Executor | None = None,
    paper: str | Sequence[str] | None = None,
) -> Backtest | Backtests:
    """Make each day's orders at their gates, run the plant step by step, and settle at the real prices.

    `gate`, such as "10:00" on the day before, takes the place of the market's own.
    `bid` is `stochastic` unless the market has a `bid_mw`, and `operate` is `replan`. With a list for either, every
    pair is run, on `jobs` processes or a Dask `scheduler`, and the result is a `Backtests`. `forecasters` takes the
    keys `price`, `imbalance`, `wind`, or one series such as `town.demand_mw`. `time_limit` is in seconds for each
    solve. Where a run stops early, on an error or Ctrl-C, the exception's `partial` holds what was done, or None.

    `paper` is `all`, or one or more of `castronuovo2004`, `castronuovo2014`, `bayon2016`, `el_hierro` and `jurasz2018`.
    Each paper's method then runs after the strategies above, and the result is a `Backtests`.
    """
    beside = []
    if paper is not None and isinstance(plant, Plant | Case):
        beside = _on_plant(_chosen(paper), plant.case() if isinstance(plant, Plant) else plant)
    return study.backtest(
        plant,
        bid,
        operate,
        beside=beside,
        gate=gate,
        forecasters=forecasters,
        baselines=baselines,
        solver=solver,
        gap=gap,
        time_limit=time_limit,
        jobs=jobs,
        scheduler=scheduler,
    )


@dataclass(frozen=True)
class _Paper:
    """Imports a paper only when it is asked for."""

    name: str

    @property
    def example(self) -> str:
        return getattr(self._module, "EXAMPLE", self.name)

    @property
    def _module(self) -> Any:
        return import_module(f"hydromod.formulations.{self.name}.strategy")

    def __call__(self, *numbers: float) -> Pair:
        return self._module.method(*numbers)._replace(paper=self.name)


def _chosen(paper: object) -> list[Pair]:
    names = [paper] if isinstance(paper, str) else paper
    if not (isinstance(names, list | tuple) and names and all(isinstance(name, str) for name in names)):
        cause = f"should be all, or one or more of {', '.join(PAPERS)}, not {brief(paper)}"
        raise InputError([Fault(("paper",), cause)])
    papers: dict[str, Callable[..., Pair]] = {name: _Paper(name) for name in PAPERS}
    names = [each for name in names for each in re.split(r",\s*(?=[a-zA-Z])", name)]  # but not between numbers
    asked = (each for name in names for each in (PAPERS if name.strip().lower() == "all" else [name]))
    return list(dict(by_name(name, "paper", papers) for name in asked).values())


def _on_plant(pairs: list[Pair], case: Case) -> list[Pair]:
    """A plant that does not fit is refused before any run."""
    try:
        station = OneStore(case)
        station.in_mwh()
    except InputError as error:
        names = ", ".join(dict.fromkeys(str(pair.paper) for pair in pairs))
        raise InputError(f"cannot run the method of {names}: {error}") from None
    warnings = tuple(f"the papers' methods decide on a simpler plant. {each}" for each in station.simplifications)
    return [pair._replace(warnings=warnings) for pair in pairs]
