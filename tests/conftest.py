import gc
import json
import re
import sys
import textwrap
from pathlib import Path
from typing import NamedTuple

import pytest
from hypothesis import settings
from water_plants import two_plants_in_a_row

from hydromod.cli import main
from hydromod.core.kinds import KINDS

settings.register_profile("seeded", derandomize=True, deadline=None, database=None, max_examples=40)
settings.load_profile("seeded")


def pytest_collection_finish():
    # Every library is loaded by now, and the collector would walk them all again and again.
    gc.freeze()
    gc.set_threshold(20_000)


@pytest.fixture(scope="session")
def shared():
    """The folder of conformance cases and real data beside the checkout, which not every machine has."""
    folder = Path(__file__).parents[2] / "shared"
    if not (folder / "conformance").is_dir():
        pytest.skip("../shared is absent")
    return folder


@pytest.fixture(scope="session")
def local_cluster():
    """Starts a Dask cluster that listens on 127.0.0.1 only. It restarts a worker that dies."""
    distributed = pytest.importorskip("distributed")
    local = "127.0.0.1:0"
    addresses = {"host": "127.0.0.1", "scheduler_port": 0, "dashboard_address": local}
    quiet = {"scheduler_kwargs": {"dashboard": False}, "worker_dashboard_address": local, "silence_logs": 50}
    return lambda workers: distributed.LocalCluster(n_workers=workers, threads_per_worker=1, **addresses, **quiet)


class Run(NamedTuple):
    code: int
    out: str
    err: str

    @property
    def json(self):
        return json.loads(self.out)


@pytest.fixture
def cli(capfd, tmp_path, monkeypatch):
    """Runs the command line in this process, in an empty folder."""
    monkeypatch.chdir(tmp_path)

    def run(*arguments):
        capfd.readouterr()
        return Run(main([str(argument) for argument in arguments]), *capfd.readouterr())

    return run


@pytest.fixture
def write(tmp_path):
    """Writes text, less its indent and first line break, or bytes, and gives the path."""

    def write(content, name="data.csv", encoding="utf-8"):
        path = tmp_path / name
        path.parent.mkdir(parents=True, exist_ok=True)
        if isinstance(content, str):
            content = textwrap.dedent(content.removeprefix("\n")).encode(encoding)
        path.write_bytes(content)
        return path

    return write


@pytest.fixture(scope="session")
def cascade():
    return two_plants_in_a_row


@pytest.fixture
def own_files(tmp_path, monkeypatch):
    """Writes files of the manual into an empty folder. The types and modules that they define are then forgotten."""
    monkeypatch.chdir(tmp_path)
    monkeypatch.syspath_prepend(tmp_path)
    kinds = dict(KINDS)

    def write(page, *names):
        text = (Path(__file__).parents[1] / "docs" / page).read_text("utf-8")
        for name in names:
            block = re.search(rf'title="{re.escape(name)}"\n(.*?)^```$', text, re.MULTILINE | re.DOTALL)
            (tmp_path / name).write_text(block[1], "utf-8")

    yield write
    KINDS.clear()
    KINDS.update(kinds)
    for name, module in list(sys.modules.items()):
        if str(vars(module).get("__file__")).startswith(str(tmp_path)):
            del sys.modules[name]
