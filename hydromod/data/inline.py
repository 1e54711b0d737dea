"""Stamped values that an instance file holds itself, which is how a pandas Series is saved."""

from datetime import timedelta
from typing import TYPE_CHECKING, Annotated, Self

from pydantic import Field, model_validator

from hydromod.data.time import Moment
from hydromod.spec import Duration, Number, Spec

if TYPE_CHECKING:
    import pandas as pd


class InlineSeries(Spec):
    """Values with their own times, as `start` and `step` or as `stamps`. Times with no offset are in `time.zone`."""

    values: Annotated[tuple[Number | None, ...], Field(min_length=1)]
    """The values in the field's unit, with `null` for a gap."""
    start: Moment | None = None
    """When the first value begins to hold."""
    step: Duration | None = None
    """The time from one value to the next."""
    stamps: tuple[Moment, ...] | None = None
    """When each value begins to hold, where the times are not evenly spaced."""
    ends: tuple[Moment, ...] | None = None
    """When each value ceases to hold. Absent: as the stamps show."""

    @model_validator(mode="after")
    def _check_times(self) -> Self:
        is_even = self.start is not None and self.step is not None and self.stamps is None and self.ends is None
        if not (is_even or (self.stamps is not None and self.start is None and self.step is None)):
            raise ValueError("values need either start and step, or stamps")
        if self.step is not None and not timedelta(0) < self.step < timedelta(days=200_000) / len(self.values):
            raise ValueError("the step should be above zero, and the values should span less than 500 years")
        for name, times in (("stamps", self.stamps), ("ends", self.ends)):
            if times is not None and len(times) != len(self.values):
                raise ValueError(f"has {len(times):,} {name} for {len(self.values):,} values")
        if len({time.tzinfo is None for time in (*(self.stamps or ()), *(self.ends or ()))}) > 1:
            raise ValueError("either all stamps should have an offset, or none")
        if self.stamps and self.ends and any(end <= start for start, end in zip(self.stamps, self.ends, strict=True)):
            raise ValueError("each end should lie after its stamp")
        return self

    def to_pandas(self) -> "pd.Series":
        import pandas as pd

        index: pd.Index
        if self.stamps is None:
            index = pd.date_range(self.start, periods=len(self.values), freq=self.step, unit="us")
        elif self.ends is None:
            index = pd.Index(self.stamps, dtype=object)  # each keeps its own offset
        else:
            has_offsets = self.stamps[0].tzinfo is not None
            sides = (pd.to_datetime(list(times), utc=has_offsets) for times in (self.stamps, self.ends))
            index = pd.IntervalIndex.from_arrays(*sides, closed="left")
        return pd.Series(self.values, index, dtype=float)
