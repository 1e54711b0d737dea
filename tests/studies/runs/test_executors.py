import os
import signal
import subprocess
import sys
from contextlib import closing
from dataclasses import dataclass

import pandas as pd
import pytest

import hydromod as hm
from hydromod.studies.runs import batches as runs
from hydromod.studies.runs.executors import DaskCluster, LocalProcesses

OWN_RULE = """
import hydromod as hm

class Toll(hm.Rule):
    per_mwh: float

    def build(self, block, site):
        site.earn(lambda t: -self.per_mwh * site.block("spot").power_mw[t])

    def audit(self, check):
        check.earn("toll", -self.per_mwh * check.of("spot")["power_mw"])
"""

# It has no main guard, as a notebook has none.
SCRIPT = """
import sys
plant = hm.load("plant.yaml").add(Toll("toll", per_mwh=4))
how = {"scheduler": sys.argv[1]} if sys.argv[1:] else {"jobs": 2}
print(hm.sweep(plant, {"toll.per_mwh": [0, 4, 20]}, **how).table["profit"].round(6).tolist())
"""


@pytest.fixture(scope="module")
def cluster(local_cluster):
    with local_cluster(workers=2) as started:
        yield started


@dataclass(frozen=True)
class LosesAWorker(DaskCluster):
    process: int = 0

    def run(self, job, items):
        with closing(super().run(job, items)) as done:
            for number, outcome in enumerate(done):
                if number == 2:
                    os.kill(self.process, getattr(signal, "SIGKILL", signal.SIGTERM))
                yield outcome


@pytest.mark.slow
def test_one_seed_gives_the_same_runs_in_process_with_two_jobs_and_on_a_cluster(cluster, monkeypatch):
    monkeypatch.setattr(runs, "_LARGEST_BATCH", 5)

    def study(**how):
        return hm.montecarlo(hm.load("castronuovo2004"), 120, sampling=hm.Sampling(seed=3), **how)

    alone, address = study(), cluster.scheduler_address
    before = set(cluster.scheduler.workers)
    losing = LosesAWorker(address, process=cluster.workers[0].pid)
    for other in (study(jobs=2), study(scheduler=address), study(scheduler=losing)):
        pd.testing.assert_frame_equal(other.runs, alone.runs, check_exact=True)
        pd.testing.assert_frame_equal(other.envelope, alone.envelope, check_exact=True)
    assert before - set(cluster.scheduler.workers), "no worker was lost"
    assert alone.runs["objective"].nunique() == 120


def test_a_two_stage_study_is_the_same_on_a_cluster(cluster):
    alone, spread = (
        hm.two_stage(hm.load("stochastic_bid"), 4, fresh=4, scheduler=each)
        for each in (None, cluster.scheduler_address)
    )
    assert spread.summary() == alone.summary()


@pytest.mark.parametrize(("where", "on_cluster"), [("script", False), ("module", True)])
@pytest.mark.slow
def test_a_users_own_rule_and_data_files_reach_the_workers(where, on_cluster, tmp_path, request):
    (tmp_path / "wind.csv").write_text("time,mw\n2025-01-01 00:00,1\n2025-01-01 01:00,2\n")
    plant = hm.Plant(hm.Time(steps=2)).add(
        hm.Wind("farm", available_mw={"file": tmp_path / "wind.csv", "column": "mw"})
    )
    plant.add(hm.Market("spot", price=10)).power("farm -> spot").save(tmp_path / "plant.yaml")
    (tmp_path / "tolls.py").write_text(OWN_RULE)
    (tmp_path / "study.py").write_text((OWN_RULE if where == "script" else "from tolls import Toll, hm") + SCRIPT)
    address = [request.getfixturevalue("cluster").scheduler_address] if on_cluster else []
    run = subprocess.run(
        [sys.executable, "study.py", *address], cwd=tmp_path, capture_output=True, text=True, timeout=100
    )
    assert run.stdout == "[30.0, 18.0, 0.0]\n", run.stderr


def test_a_worker_that_dies_is_reported():
    with pytest.raises(hm.SolverError, match="a worker process died"):
        list(LocalProcesses(2).run(os._exit, [1]))


def test_jobs_and_a_scheduler_exclude_each_other(cluster):
    with pytest.raises(hm.InputError, match="not both"):
        hm.montecarlo(hm.load("castronuovo2004"), jobs=2, scheduler=cluster.scheduler_address)
