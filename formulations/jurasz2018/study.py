"""The paper's study: every configuration on the grid, the best for each size, and their statistics."""

from collections.abc import Iterable
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from hydromod.formulations.jurasz2018 import published, search
from hydromod.formulations.jurasz2018.inputs import Station, WindDays
from hydromod.formulations.jurasz2018.search import PAPER_SIZES_MWH, PARAMETERS
from hydromod.formulations.jurasz2018.simulator import PAPER_STATION, simulate, trajectories
from hydromod.formulations.jurasz2018.sources import from_plant
from hydromod.formulations.simple_plant.firm import NOTHING
from hydromod.plant import Plant
from hydromod.report import number


@dataclass(frozen=True)
class Study:
    wind: WindDays
    """The days on which α and β were chosen."""
    station: Station
    max_rejected_percent: float
    scores: pd.DataFrame
    """Every configuration of the grid."""
    best: pd.DataFrame
    """Table 1. Where `meets_limit` is false, the row is the nearest to the limit."""
    refined: pd.DataFrame | None
    """The same after the finer search."""
    other_wind: WindDays | None
    """The days that were kept out of the choice."""

    def passing(self, max_rejected_percent: float) -> int:
        """How many configurations of the grid reject no more than this."""
        return int(search.meets(self.scores, max_rejected_percent).sum())

    @property
    def has_papers_machines(self) -> bool:
        return dict(self.station) == dict(PAPER_STATION)

    @cached_property
    def ties(self) -> pd.DataFrame:
        """By size: how many pairs within the limit share the least MAPE, and their least and greatest α."""
        within = self.scores[search.meets(self.scores, self.max_rejected_percent)]
        mape = within["mape_percent"].round(9)
        tied = within[mape == mape.groupby(within["size_mwh"]).transform("min")]
        return tied.groupby("size_mwh")["alpha"].agg(tied_pairs="size", least_alpha="min", greatest_alpha="max")

    @cached_property
    def papers_points(self) -> pd.DataFrame:
        """The scores of the α and β that the paper's table 1 has for each size, on this wind."""
        points = [(size, *row[:2]) for size, row in published.TABLE_1.items()]
        return self.scores[self.scores.set_index(PARAMETERS).index.isin(points)].reset_index(drop=True)

    @cached_property
    def correlations(self) -> pd.DataFrame:
        """Table 2: Pearson's coefficients over the grid. One with a constant is NaN."""
        outcomes = ["mape_percent", "rejected_percent"]
        between_all = self.scores[PARAMETERS + outcomes].round(9).corr()
        return between_all.loc[["alpha", "beta", "size_mwh", *outcomes], outcomes]

    @cached_property
    def trajectories(self) -> dict[float, pd.DataFrame]:
        """Each step of table 1's configurations, by size."""
        size, alpha, beta = self.best[PARAMETERS].to_numpy().T
        return dict(zip(size.tolist(), trajectories(self.wind, alpha, beta, size, self.station), strict=True))

    @cached_property
    def shortfalls_kwh(self) -> pd.DataFrame:
        """The promised energy that was not delivered, in each step and for each size."""
        short = pd.DataFrame({size: run["promise_mw"] - run["delivered_mw"] for size, run in self.trajectories.items()})
        return 1000 * self.wind.time.hours * short.where(short > NOTHING * self.station.turbine_mw, 0.0)

    @cached_property
    def errors(self) -> pd.DataFrame:
        """Table 3. The kurtosis is the excess over a normal distribution's."""
        short = self.shortfalls_kwh
        table = short.mean().to_frame("mean_kwh").assign(sd_kwh=short.std()).rename_axis("size_mwh")
        shape = {"mean_over_sd_percent": 100 * short.mean() / short.std(), "skewness": short.skew()}
        table = table.assign(**shape, kurtosis=short.kurt())
        table.loc[table["sd_kwh"] == 0, ["skewness", "kurtosis"]] = np.nan
        return table.assign(steps_short_percent=100 * (short > 0).mean())

    @cached_property
    def held_out(self) -> pd.DataFrame | None:
        """The scores of the chosen points on the other years, with `search` saying how each was chosen."""
        if self.other_wind is None:
            return None
        chosen = pd.concat({"grid": self.best, "finer": self.refined}, names=["search"]).reset_index(level=0)
        scores = simulate(self.other_wind, chosen["alpha"], chosen["beta"], chosen["size_mwh"], self.station)
        scores.insert(0, "search", chosen["search"].to_numpy())
        return scores.assign(meets_limit=search.meets(scores, self.max_rejected_percent))

    @property
    def warnings(self) -> list[str]:
        limit = number(self.max_rejected_percent)
        found = [
            f"With {number(row.size_mwh)} MWh, no α and β on the grid reject {limit}% or less. "
            f"The nearest is α = {row.alpha:g}, β = {row.beta:g}, which rejects {number(row.rejected_percent)}%. "
            "A larger pump or store rejects less, and --max-rejected sets the limit."
            for row in self.best.itertuples()
            if not row.meets_limit
        ]
        if self.held_out is not None and (over := int((~self.held_out["meets_limit"]).sum())):
            found.append(f"On the other years, {over} of {len(self.held_out)} chosen points reject more than {limit}%.")
        return [*self.wind.warnings, *self.station.misfits(self.wind), *found]


def run_study(
    wind: WindDays | Plant,
    sizes_mwh: ArrayLike | None = None,
    station: Station | None = None,
    *,
    max_rejected_percent: float = 5.0,
    refine: bool = True,
    choose_years: Iterable[int] | None = None,
) -> Study:
    """Find the α and β with the least MAPE for each size. With `choose_years`, the others serve only for scoring.

    The sizes and the station are by default a plant's own, or else the paper's.
    """
    search.check_limit(max_rejected_percent)
    if not isinstance(wind, WindDays):
        wind, own_station, own_mwh = from_plant(wind)
        station, sizes_mwh = station or own_station, own_mwh if sizes_mwh is None else sizes_mwh
    station, sizes_mwh = station or PAPER_STATION, PAPER_SIZES_MWH if sizes_mwh is None else sizes_mwh
    wind, other_wind = (wind, None) if choose_years is None else wind.split(choose_years)
    scores = search.grid(wind, sizes_mwh, station)
    best = search.best(scores, max_rejected_percent)
    refined = search.refine(wind, scores, max_rejected_percent, station) if refine else None
    return Study(wind, station, max_rejected_percent, scores, best, refined, other_wind)
