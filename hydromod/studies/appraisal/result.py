from typing import Any

from hydromod.report.pages.appraisal import appraisal_answer
from hydromod.studies.study import Study


class Figures(dict[str, Any]):
    """`yearly_gain`, `npv`, `irr`, `payback_years` and `break_even_capex`, as keys or attributes. The last three may be
    None."""

    def __getattr__(self, name: str) -> Any:
        if name not in self:
            raise AttributeError(name)
        return self[name]


class Appraisal(Study):
    """What building something is worth. Its `tables` are `cash_flows`, `gain_sources`, `npv_by_size`, `sensitivity`,
    and with several years of data `gain_by_year`."""

    kind = "appraise"

    @property
    def capex(self) -> float:
        """Paid in year 0."""
        return self._facts["capex"]

    @property
    def sizes(self) -> dict[str, float]:
        """The value of each field under `build`, with what exists."""
        return dict(self._facts["sizes"])

    @property
    def foresight(self) -> Figures:
        """At those sizes, if the future were known."""
        return Figures(self._facts["foresight"])

    @property
    def operated(self) -> Figures | None:
        """The same from backtests. None if no series has an actual."""
        return self._facts["operated"] and Figures(self._facts["operated"])

    def answer(self) -> str:
        return appraisal_answer(self._facts)
