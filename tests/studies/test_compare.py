from dataclasses import replace
from pathlib import Path

import pytest
from browser import ODD_NAME, check_page
from pytest import approx
from water_plants import G, pumped, release

import hydromod as hm
from hydromod.studies import compare as comparison

FALLING = {"max_m3": 72000, "initial_m3": 72000, "final_m3": 36000, "level_m": {"points": [[0, 80], [72000, 100]]}}
TRUE = 50 * G * 0.9 * 10 * 95


@pytest.mark.slow
def test_each_formulation_and_solver_runs_and_an_approximations_error_is_only_reported(cli):
    plant = release([50], FALLING)
    plant.name = ODD_NAME
    plant.save("plant.yaml")
    run = cli("compare", "plant.yaml", "--json", "--out", "out")
    runs = {(each["formulation"], each["solver"]): each for each in run.json["runs"]}
    assert run.code == 0
    assert list(runs) == [
        ("fixed", "highs"),
        ("piecewise", "highs"),
        *(("exact", it) for it in ("ipopt", "scip", "pontryagin")),
    ]
    assert [each["audited_objective"] for each in runs.values()] == approx([TRUE] * 5)
    assert runs["fixed", "highs"]["objective"] == approx(TRUE * 100 / 95)
    assert runs["fixed", "highs"]["largest_difference_mw"] == approx(G * 0.9 * 10 * 5)
    assert all(each["seconds"] > 0 for each in runs.values())
    assert Path("out/schedule_exact_pontryagin.csv").exists()
    assert "ipopt, scip and pontryagin agree on 419.38" in check_page(Path("out/report.html").read_text())


def test_a_tile_is_flagged_where_the_flows_break_a_limit():
    # The plan is for the first head of 80 m. The lake rises, so that the same flow gives more than max_mw.
    rising = {"lake.initial_m3": 0, "lake.final_m3": None, "lake.inflow_m3s": 20, "turbine.max_mw": 5}
    page = hm.compare(release([50], FALLING).replace(rising), ["exact", "fixed"], ["highs", "ipopt"]).page()
    exact, fixed = page.figures
    assert (exact.is_flagged, fixed.is_flagged) == (False, True)
    assert "breaks 1 limit" in fixed.note


@pytest.mark.parametrize(
    "changes, code, words",
    [
        ({"objective": TRUE - 1}, 1, "ends at a local optimum"),
        ({"objective": TRUE + 1}, 1, "pontryagin found"),
        ({"objective": TRUE - 1, "status": "feasible"}, 0, "no second solver"),
        ({"objective": TRUE - 2, "status": "feasible", "bound": TRUE - 1}, 1, "proves that nothing beats"),
        (None, 1, "calls the plant infeasible"),
    ],
)
def test_a_solver_that_is_refuted_gives_exit_code_1(changes, code, words, cli, monkeypatch):
    def faulty(case, time_limit_s, real=comparison.solve_by_shooting):
        if changes is None:
            raise hm.InfeasibleError("no")
        return replace(real(case)[0], **changes), None

    monkeypatch.setattr(comparison, "solve_by_shooting", faulty)
    release([50], FALLING).save("plant.yaml")
    run = cli("compare", "plant.yaml", "--solver", "ipopt", "--solver", "pontryagin", "--formulation", "exact")
    assert (run.code, words in run.out) == (code, True)


@pytest.mark.parametrize(
    "plant, words",
    [
        (pumped([50]), "1 × pump"),
        (release([50], spillway=True), "lake -> river"),
        (release([50], turbine={"min_mw": 1}), "no starts and stops"),
        (release([50], {"initial_m3": None, "cyclic": True}), "cyclic"),
        (release([50], rules=[hm.Ramp("slow", component="turbine", up_mw_per_hour=1)]), "this plant has slow"),
        (release([90, 10], {"inflow_m3s": [0, 20]}, {"friction_m_per_m3s2": 0.01}), "reaches a limit in step 0"),
    ],
)
def test_pontryagin_says_why_it_does_not_apply(plant, words):
    found = hm.compare(plant, "exact", ["highs+ipopt", "pontryagin"])
    [skipped] = found.summary()["skipped"]
    assert (found.agrees, skipped["solver"], words in skipped["reason"]) == (True, "pontryagin", True)


def test_a_solver_out_of_time_is_no_disagreement():
    found = hm.compare(hm.load("cascade"), "exact", ["ipopt", "scip"], time_limit=1)
    assert found.agrees
    assert "optimal" not in found.table["status"].tolist()


def test_ctrl_c_keeps_the_runs_that_are_finished():
    def progress(done, total):
        if done == 1:
            raise KeyboardInterrupt

    found = hm.compare(release([50], FALLING), progress=progress)
    assert (found.interrupted, [run.label for run in found.runs]) == (True, ["fixed by highs"])
    assert "interrupted" in found.summary()["warnings"][0]


@pytest.mark.parametrize(
    "options, code",
    [
        (["--set", "turbine.max_mw=1"], 3),
        (["--solver", "nonesuch"], 2),
        (["--formulation", "x"], 2),
        (["--time-limit", "0"], 2),
    ],
)
def test_exit_codes(options, code, cli):
    release([50], FALLING).save("plant.yaml")
    assert cli("compare", "plant.yaml", *options).code == code
