"""The time axis of a plant."""

from contextlib import suppress
from datetime import UTC, datetime, timedelta
from itertools import product
from typing import TYPE_CHECKING, Annotated, Any, Self
from zoneinfo import ZoneInfo, available_timezones

from pydantic import AfterValidator, BeforeValidator, WithJsonSchema, model_validator

from hydromod.data.track import stamp_text, ticks
from hydromod.errors import Fault, InputError, suggest
from hydromod.spec import Duration, PositiveCount, Spec, brief, format_duration

if TYPE_CHECKING:
    import pandas as pd

MAX_STEPS = 5_000_000
_DAYS = ("%Y-%m-%d", "%Y/%m/%d", "%d.%m.%Y", "%d/%m/%Y", "%m/%d/%Y", "%d %b %Y", "%d %B %Y")


def known_zone(name: str) -> str:
    """The IANA name of a time zone, given in any letter case."""
    try:
        return ZoneInfo(name).key
    except (KeyError, ValueError, OSError):
        zones = {zone.casefold(): zone for zone in sorted(available_timezones())}
    if name.strip().casefold() in zones:
        return zones[name.strip().casefold()]
    hint = suggest(name, zones.values())
    raise ValueError(f"unknown time zone {brief(name)}. {hint if hint.endswith('?') else 'Write it as Europe/Madrid.'}")


def _moment(value: object) -> datetime:
    try:
        return datetime.fromisoformat(str(value).strip())
    except ValueError:
        found = set()  # 03/04/2025 gives two, and is refused
        for day, clock in product(_DAYS, ("", " %H:%M", " %H:%M:%S")):
            with suppress(ValueError):
                found.add(datetime.strptime(str(value).strip(), day + clock))
        if len(found) == 1:
            return found.pop()
        raise ValueError(f"should be a date and time such as 2025-03-01 00:00, not {brief(value)}") from None


Zone = Annotated[str, AfterValidator(known_zone)]
Moment = Annotated[datetime, BeforeValidator(_moment), WithJsonSchema({"type": "string"})]


class Time(Spec):
    """Steps that are equal in real time, so that a local day has 23, 24 or 25 hours."""

    step: Duration = timedelta(hours=1)
    """The length of one step."""
    steps: PositiveCount = 0
    """How many steps there are. Give this or `end`."""
    start: Moment | None = None
    """When the first step begins, in `zone` unless it has an offset. Absent: where the stamped series begin."""
    end: Moment | None = None
    """When the last step ends."""
    zone: Zone = "UTC"
    """The IANA time zone of the plant's clock, such as Europe/Madrid."""

    @model_validator(mode="after")
    def _count_steps(self) -> Self:
        """Puts `start` in UTC, and turns `end` into `steps` unless the start is still to come from the data."""
        if self.step < timedelta(seconds=1):
            raise InputError([Fault(("step",), "should be at least 1s")])
        if bool(self.steps) == (self.end is not None):
            raise ValueError("give either steps or end" + (", not both" if self.steps else ""))
        start, end, steps = self._in_utc("start"), self._in_utc("end"), self.steps
        if start and end:
            steps, rest = divmod(end - start, self.step)
            if end <= start or rest:
                message = f"should be a whole number of {format_duration(self.step)} steps after the start"
                raise InputError([Fault(("end",), message)])
            end = None
        if steps > MAX_STEPS:
            message = f"{steps:,} steps are more than the limit of {MAX_STEPS:,}. Use fewer, longer steps"
            raise InputError([Fault(("steps",), message)])
        if start and not 1700 <= start.year <= 2250 - steps * self.hours / 8760:
            raise InputError([Fault(("start",), "the steps should lie between the years 1700 and 2250")])
        self.__dict__.update(start=start, end=end, steps=steps)
        return self

    def _in_utc(self, field: str) -> datetime | None:
        moment: datetime | None = getattr(self, field)
        if moment is not None and moment.tzinfo is None:
            first, second = (moment.replace(tzinfo=ZoneInfo(self.zone), fold=fold) for fold in (0, 1))
            if first.utcoffset() != second.utcoffset():
                cause = f"the clocks of {self.zone} skip or repeat {moment:%Y-%m-%d %H:%M}"
                raise InputError([Fault((field,), f"{cause}. Add its offset, as in {first.isoformat(' ', 'minutes')}")])
            moment = first
        return moment and moment.astimezone(UTC)

    @property
    def hours(self) -> float:
        """The length of one step in hours: Δ in the equations."""
        return self.step.total_seconds() / 3600

    @property
    def index(self) -> "pd.Index":
        """Each step's beginning in local time, or its number from 0 where there is no start."""
        import pandas as pd

        if self.start is None:
            return pd.RangeIndex(self.steps, name="step")
        return pd.date_range(self.start, periods=self.steps, freq=self.step, name="time").tz_convert(self.zone)

    def stamp(self, step: int) -> datetime | None:
        """When a step begins, in local time."""
        return self.start and (self.start + int(step) * self.step).astimezone(ZoneInfo(self.zone))

    def label(self, step: int) -> str:
        """A step as a message names it."""
        return stamp_text(ticks(self.start + int(step) * self.step), self.zone) if self.start else f"step {step}"

    def starting(self, start: datetime) -> "Time":
        """The same axis, with the start that the data gave."""
        length: dict[str, Any] = {"steps": self.steps} if self.steps else {"end": self.end}
        return Time(step=self.step, zone=self.zone, start=start, **length)

    def window(self, first: int, stop: int) -> "Time":
        """The steps from `first` up to, and without, `stop`."""
        start = self.start and self.start + int(first) * self.step
        return self.model_copy(update={"start": start, "steps": int(stop - first)})
