import pytest

from hydromod.data.align import Aligner
from hydromod.data.reading import read_series
from hydromod.data.source import FileSeries
from hydromod.data.time import Time
from hydromod.errors import InputError


@pytest.fixture
def read(write):
    """A file's first stamp in UTC, its step in minutes, and its values with None for a gap."""

    def read(content, column=None, **keys):
        reading = read_series(write(content) if isinstance(content, str | bytes) else content, column, **keys)
        facts = reading.summary()
        values = [None if value != value else value for value in reading.to_pandas()]
        return facts["first"], facts["step_minutes"], values

    return read


@pytest.fixture
def refusal(read):
    def refusal(*arguments, **keys):
        with pytest.raises(InputError) as caught:
            read(*arguments, **keys)
        return str(caught.value)

    return refusal


@pytest.fixture
def in_field(write):
    """The first steps of a file as a field in some unit gets them."""

    def in_field(content, wanted, column=None, steps=1, plant_step="1h", time=None, **keys):
        source = FileSeries(file=write(content) if isinstance(content, str | bytes) else content, column=column, **keys)
        return Aligner().align(source, time or Time(steps=steps, step=plant_step), wanted)

    return in_field
