"""What the pages of Monte Carlo studies, sweeps and two-stage studies share."""

from collections.abc import Iterator, Sequence
from typing import TYPE_CHECKING, Any

from hydromod.report import Chart, Panel, Section, number, timeline
from hydromod.report.kit.plots import BLUE, GREY, Pen
from hydromod.report.pages import Summary
from hydromod.report.text import counted, split_unit
from hydromod.spec import parse_duration

if TYPE_CHECKING:
    import pandas as pd

_AT_END = ("energy_mwh", "volume_m3")
_FIRST = ("power_mw", "price", *_AT_END, "up_mw", "down_mw")
_THEN = ("curtailed_mw", "unserved_mw", "spill_mw", "surplus_mw", "deficit_mw", "flow_m3s")
_MOST_PANELS = 14


def amount(value: float | None, summary: Summary) -> str:
    return f"{number(value)} {summary['currency']}".rstrip()


def _envelope_chart(summary: Summary, envelope: "pd.DataFrame", columns: Sequence[str]) -> Chart:
    """A panel for each column, with its mean, its range, and its outer quantiles."""
    quantiles, panels = list(envelope.columns[3:]), []
    is_one_future = envelope["min"].equals(envelope["max"])
    for column in columns:
        its = envelope.loc[column]
        bands = {"least to most": (its["min"], its["max"])}
        if len(quantiles) > 1:
            low, high = quantiles[0], quantiles[-1]
            bands[f"{float(low[1:]):g}% to {float(high[1:]):g}%"] = (its[low], its[high])
        part, _, field = column.rpartition(".")
        words, unit = split_unit(field, summary["currency"])
        unit = f"{unit}/MWh" if field == "price" else unit
        at: Any = "end" if field in _AT_END else "step"
        lines, shown = ({words: its["mean"]}, {}) if is_one_future else ({"mean": its["mean"]}, bands)
        panels.append(Panel(f"{part}: {words}", unit, lines, shown, at=at, height=190))
    pen = {"least to most": Pen(GREY)} | dict.fromkeys([*list(bands)[1:], "mean"], Pen(BLUE))
    note = "The envelope table has every column. No single schedule follows a mean or the edge of a band."
    step = parse_duration(summary["time"]["step"])
    return timeline("Step by step", its.index, *panels, note="" if is_one_future else note, step=step, pen=pen)


def envelope_sections(heading: str, summary: Summary, envelope: "pd.DataFrame") -> Iterator[Section]:
    """The columns that tell most, leaving out those that are always zero."""
    used = (envelope[["min", "max"]].abs().max(axis=1) > 1e-6).groupby(level=0, sort=False).any()
    columns = [name for name in used.index[used] if " -> " not in name and name.rpartition(".")[0] in summary["parts"]]
    shown = [name for fields in (_FIRST, _THEN) for name in columns if name.rpartition(".")[2] in fields]
    if shown:
        yield Section(heading, _envelope_chart(summary, envelope, shown[:_MOST_PANELS]))


def sampling_sentence(summary: Summary) -> str:
    sampling = summary["sampling"]
    if not sampling["drawn"]:
        return "The futures are the plant's own scenarios."
    text = f"Errors are drawn for {', '.join(sampling['drawn'])} with seed {sampling['seed']}"
    text += f", and have a correlation of {sampling['time_correlation']:g} one hour apart"
    pairs = [f"{each['correlation']:g} between {' and '.join(each['between'])}" for each in sampling["correlations"]]
    return f"{', '.join([text, *pairs[:6]])}."


def audit_sentence(summary: Summary) -> str:
    if failed := summary["audit"]["failed_runs"]:
        return f"{failed:,} of {counted(summary['solved'], 'schedule')} failed the audit."
    return f"Audited and passed: {counted(summary['solved'], 'schedule')}." if summary["solved"] else ""


def unsolved_sentence(summary: Summary) -> str:
    words = {"infeasible": "infeasible", "failed": "unsolved"}
    kinds = [f"{summary[key]:,} {what}" for key, what in words.items() if summary[key]]
    text = f" With no schedule: {' and '.join(kinds)}." if kinds else ""
    for status, what in (("feasible", "Stopped at a limit"), ("locally_optimal", "Only locally optimal")):
        if status in summary["statuses"]:
            text += f" {what}: {summary['statuses'][status]:,}."
    return text
