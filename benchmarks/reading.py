"""Reading data files: growth with their length, and a clean file beside pandas.read_csv."""

import tempfile
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd
from harness import agree, finish, race, target

from hydromod.data.reading import read_series

ZONE = "Europe/Berlin"


def quarter_hours(years: int) -> pd.Series:
    index = pd.date_range("2015-01-01", f"{2015 + years}-01-01", freq="15min", tz=ZONE, inclusive="left", name="time")
    return pd.Series(np.random.default_rng(0).normal(80, 60, len(index)).round(2), index, name="price")


def write_clean(prices: pd.Series, path: Path, spelling: str = "%Y-%m-%d %H:%M:%S") -> Path:
    prices.tz_convert("UTC").to_csv(path, date_format=spelling)
    return path


def write_awkward(prices: pd.Series, path: Path) -> Path:
    """Local intervals with the day first, newest first, decimal commas, a title and a footer."""
    start, end = (index.strftime("%d.%m.%Y %H:%M") for index in (prices.index, prices.index + pd.Timedelta("15min")))
    frame = pd.DataFrame({"MTU (CET/CEST)": start + " - " + end, "price [EUR/MWh]": prices.to_numpy()})
    table = frame[::-1].to_csv(sep=";", decimal=",", index=False)
    path.write_text(f"Day-ahead prices\n\n{table}Source: made up\n", encoding="utf-16")
    return path


def with_hydromod(path: Path) -> float:
    return read_series(path, "price").to_pandas().sum()


def with_pandas(path: Path) -> float:
    return pd.read_csv(path, parse_dates=["time"], index_col="time")["price"].sum()


def main(folder: Path) -> None:
    prices = {years: quarter_hours(years) for years in (1, 10)}
    for kind, write in (("clean", write_clean), ("awkward", write_awkward)):
        print(f"Quarter hours, {kind} file")
        paths = {years: write(series, folder / f"{kind}{years}.csv") for years, series in prices.items()}
        timings = race({f"{years} yr": partial(with_hydromod, path) for years, path in paths.items()}, repeats=9)
        for years, series in prices.items():
            np.testing.assert_allclose(timings[f"{years} yr"].answer, series.sum())
        target(f"ten years over one, {kind} file", timings["10 yr"].median / timings["1 yr"].median, at_most=12)
    for years, series in prices.items():
        for clock, spelling in (("no offset", "%Y-%m-%d %H:%M:%S"), ("Z", "%Y-%m-%dT%H:%M:%SZ")):
            print(f"{years} yr of ISO stamps with {clock}")
            path = write_clean(series, folder / "iso.csv", spelling)
            timings = race({"hydromod": partial(with_hydromod, path), "pandas": partial(with_pandas, path)}, repeats=9)
            agree(timings)
            ratio = timings["hydromod"].median / timings["pandas"].median
            target(f"over pandas.read_csv, {years} yr with {clock}", ratio, at_most=3)


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as name:
        main(Path(name))
    finish()
