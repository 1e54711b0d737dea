"""A plant's possible futures: drawn from its forecasts, and crossed with the scenarios that it brings."""

from collections.abc import Sequence
from dataclasses import replace
from itertools import combinations
from typing import Annotated, Any

import numpy as np
from pydantic import Field

from hydromod.components.markets.market import Market
from hydromod.components.power.renewable import Renewable
from hydromod.core import Case, Part
from hydromod.data.values import Forecast, Scenarios, unit_of
from hydromod.errors import Fault, InputError, Place, suggest
from hydromod.model.actuals import IMBALANCE_PRICES
from hydromod.operation.forecasts import copula
from hydromod.rules import Chance
from hydromod.spec import Array, Count, Fraction, Number, Spec, brief
from hydromod.studies.forecasting.reduction import fast_forward

Correlation = Annotated[Number, Field(ge=-1, le=1)]
NOTHING_UNCERTAIN = (
    "nothing is uncertain. Give a farm sd_mw or quantiles_mw, a market sd_price, or a series {scenarios: [...]}"
)


class Sampling(Spec):
    """How forecast errors are drawn: a Gaussian copula. With both correlations 0, all errors are independent."""

    seed: Count = 0
    """Fixes the draw."""
    time_correlation: Fraction = 0.85
    """Between errors one hour apart. Over k hours it is this to the power k."""
    farm_correlation: Correlation = 0.7
    """Between two farms of one kind. Wind, sun and prices are otherwise independent."""
    correlations: dict[tuple[str, str], Correlation] = Field(default_factory=dict)
    """For single pairs of farms or markets, such as `{("farm", "spot"): -0.4}`."""


class Sampler:
    """Each sample has a random stream of its own. The samples take the plant's own scenarios in turn."""

    def __init__(self, case: Case, sampling: Sampling | None = None) -> None:
        if not isinstance(sampling, Sampling | None):
            raise InputError([Fault(("sampling",), f"should be such as hm.Sampling(seed=1), not {brief(sampling)}")])
        self.sampling = sampling or Sampling()
        self.drawn = [name for name, part in case.components.items() if _is_drawn(part)]
        self.given = len(case.risk.weights)
        # A sample's wind is known, so there is no quantile left to plan on.
        self.dropped = [
            name for name, rule in case.rules.items() if isinstance(rule, Chance) and rule.component in self.drawn
        ]
        self.case = case.without(*self.dropped)
        self._bases = [self.case.scenario(number) for number in range(self.given)]
        self._between = self._correlations()
        self.draw([0])  # what cannot be drawn is refused now

    def _correlations(self) -> Array:
        between, parts = np.eye(len(self.drawn)), [self.case.parts[name] for name in self.drawn]
        for (row, one), (column, other) in combinations(enumerate(parts), 2):
            if isinstance(one, Renewable) and one.kind == other.kind:
                between[row, column] = between[column, row] = self.sampling.farm_correlation
        for pair, correlation in self.sampling.correlations.items():
            if unknown := [name for name in pair if name not in self.drawn]:
                message = f"no errors are drawn for '{unknown[0]}'. {suggest(unknown[0], self.drawn)}"
                raise InputError([Fault(("correlations",), message)])
            if pair[0] == pair[1] or self.sampling.correlations.get(pair[::-1], correlation) != correlation:
                raise InputError([Fault(("correlations",), f"{brief(pair)} should be two names, given once")])
            row, column = map(self.drawn.index, pair)
            between[row, column] = between[column, row] = correlation
        return between

    @property
    def warnings(self) -> list[str]:
        farms = [part for name in self.drawn if isinstance(part := self.case.parts[name], Renewable)]
        cause = "a chance rule guards against errors of the forecast, and each sample knows its own weather"
        return [
            *(f"{name}: left out, because {cause}" for name in self.dropped),
            *(f"{farm.name}: has no capacity_mw to bound its samples" for farm in farms if farm.capacity_mw is None),
        ]

    def facts(self) -> dict[str, Any]:
        """For a study's summary."""
        pairs = [
            {"between": [one, other], "correlation": self._between[row, column]}
            for (row, one), (column, other) in combinations(enumerate(self.drawn), 2)
            if self._between[row, column]
        ]
        settings = {"seed": self.sampling.seed, "time_correlation": self.sampling.time_correlation}
        return {"drawn": self.drawn, **settings, "correlations": pairs}

    def count(self, asked: int | None, default: int, field: str = "samples") -> int:
        """How many samples there are. With nothing to draw, they are the plant's own scenarios."""
        if asked is not None:
            require_count(field, asked)
        if not self.drawn and self.given == 1:
            raise InputError(NOTHING_UNCERTAIN)
        if not self.drawn and asked not in (None, self.given):
            message = f"nothing is drawn, so there are only the plant's own {self.given} scenarios. Leave this out"
            raise InputError([Fault((field,), message)])
        if asked is not None and asked < self.given:
            raise InputError([Fault((field,), f"should be at least one for each of the {self.given} scenarios")])
        return int(asked or (max(default, self.given) if self.drawn else self.given))

    def weights(self, count: int) -> Array:
        """The samples of each of the plant's own scenarios share its probability."""
        scenario = np.arange(count) % self.given
        return (np.array(self.case.risk.weights) / np.bincount(scenario))[scenario]

    def draw(self, numbers: Sequence[int]) -> dict[str, Array]:
        """Each drawn farm's available power and each drawn market's price, by sample and step."""
        if not self.drawn:
            return {}
        time, scenario = self.case.time, np.asarray(numbers) % self.given
        persistence = self.sampling.time_correlation**time.hours
        scores = copula.normal_scores(self.sampling.seed, numbers, time.steps, persistence, self._between)
        for number in np.unique(scenario):
            rows = scenario == number
            for column, name in enumerate(self.drawn):
                try:
                    scores[rows, column] = _at_scores(self._bases[number].parts[name], scores[rows, column])
                except InputError as error:
                    raise InputError(fault.under("components", name) for fault in error.faults) from None
        return {name: scores[:, column] for column, name in enumerate(self.drawn)}

    def weathers(self, numbers: Sequence[int], drawn: dict[str, Array]) -> dict[str, Array] | None:
        """The farms' available power by sample and step, if the samples differ in nothing else."""
        own = {place[:2]: series for place, series in series_of(self.case).items() if _has_scenarios(series)}
        planned = {rule.component for rule in self.case.rules.values() if isinstance(rule, Chance)}
        names = [*drawn, *(str(name) for name, _ in own)]
        if not all(isinstance(self.case.parts[name], Renewable) and name not in planned for name in names):
            return None
        if any(field != "available_mw" for _, field in own):
            return None
        bases = [self._bases[number % self.given] for number in numbers] if own else []
        return drawn | {
            name: np.array([vars(base.parts[name])["available_mw"] for base in bases]) for name in names[len(drawn) :]
        }

    def case_with(self, number: int, values: dict[str, Array]) -> Case:
        base = self._bases[number % self.given]
        return base.with_parts(*(_known(base.parts[name], row) for name, row in values.items()))

    def cases(self, numbers: Sequence[int]) -> list[Case]:
        """One certain future for each sample."""
        drawn = self.draw(numbers)
        return [
            self.case_with(number, {name: values[row] for name, values in drawn.items()})
            for row, number in enumerate(numbers)
        ]


def require_count(field: str, value: object, least: int = 1) -> None:
    if isinstance(value, bool) or not isinstance(value, int | np.integer) or value < least:
        raise InputError([Fault((field,), f"should be a whole number of at least {least}, not {brief(value)}")])


def _is_drawn(part: Part) -> bool:
    """Scenarios of the user's own stand in place of drawn ones."""
    if isinstance(part, Renewable) and (part.sd_mw is not None or part.quantiles_mw is not None):
        return not any(_has_scenarios(vars(part).get(it)) for it in ("available_mw", "speed_ms", "capacity_factor"))
    return isinstance(part, Market) and part.sd_price is not None and not _has_scenarios(part.price)


def _has_scenarios(series: object) -> bool:
    return isinstance(series.expected if isinstance(series, Forecast) else series, Scenarios)


def _at_scores(part: Any, scores: Array) -> Array:
    if not isinstance(part, Renewable):
        return part.price + part.sd_price * scores
    if part.sd_mw is not None:
        return copula.from_normal(scores, part.availability_mw(), part.sd_mw, part.capacity_mw)
    return copula.from_quantiles(scores, part.quantiles_mw or {}, part.capacity_mw)


def _known(part: Any, values: Array) -> Part:
    if isinstance(part, Renewable):
        return part.with_availability(values).with_fields(sd_mw=None, quantiles_mw=None)

    def moved(series: Array, keys: Place) -> Array:
        """Imbalance and auction prices keep their distance from the price."""
        return series + values - part.price if keys[-1] in (*IMBALANCE_PRICES, "price") else series

    return part.map_series(moved).with_fields(price=values, sd_price=None)


def series_of(case: Case) -> dict[Place, Any]:
    found: dict[Place, Any] = {}
    case.map_series(lambda series, place: found.setdefault(place, series))
    return found


def merged(original: Case, futures: Sequence[Case], weights: Array) -> Case:
    """Certain futures as the scenarios of one case. What really happened in the `original` is kept."""
    rows, before = [series_of(future) for future in futures], series_of(original)

    def merge(first: Array, place: Place) -> Array | Scenarios | Forecast:
        is_common = all(row[place] is first for row in rows)
        series = first if is_common else Scenarios(tuple(row[place] for row in rows))
        if not isinstance(old := before.get(place), Forecast):
            return series
        return old if series is old.expected else Forecast(series, old.actual)

    risk = original.risk.model_copy(update={"probabilities": tuple(weights.tolist())})
    return replace(futures[0].map_series(merge), risk=risk)


def reduced(case: Case, keep: int) -> Case:
    """The `keep` scenarios that stand for the rest best. Power, prices and flows count alike in their distance."""
    weights, by_unit = np.array(case.risk.weights), dict[str | None, list[Array]]()
    for place, series in series_of(case).items():
        if _has_scenarios(series):
            scenarios = (series.expected if isinstance(series, Forecast) else series).scenarios
            field = case.parts[str(place[0])].holder_of(place[1:])[1][0]
            by_unit.setdefault(unit_of(str(field)), []).append(np.nan_to_num(scenarios))
    groups = [np.hstack(arrays) for arrays in by_unit.values()] or [np.zeros((len(weights), 1))]
    points = np.hstack([group / (np.sqrt(group.var(axis=0).sum()) or 1) for group in groups])
    kept, weights = fast_forward(points, keep, weights)
    return merged(case, [case.scenario(number) for number in kept], weights)
