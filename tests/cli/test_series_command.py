import pytest

AREAS = """
    Tid;Område;Pris [øre/kWh]
    03/04/2025 00:00;NO1;1,500
    03/04/2025 00:00;NO2;9,000
    03/04/2025 01:00;NO1;-
    03/04/2025 03:00;NO1;2,250
    """
OPTIONS = ["--where", "område=NO1", "--date-order", "dmy", "--decimal", ",", "--zone", "Europe/Oslo"]


def test_json_has_the_files_own_values(cli, write):
    facts = cli("series", write(AREAS), *OPTIONS, "--json").json
    expected = {
        "columns": ["Område", "Pris [øre/kWh]"],
        "unit": "cent/kWh",
        "step_minutes": 60,
        "first": "2025-04-02T22:00Z",
        "last": "2025-04-03T01:00Z",
        "rows": 4,
        "missing": 2,
        "sum": 3.75,
        "gaps": [{"first": "2025-04-02T23:00Z", "steps": 2}],
    }
    assert {key: facts[key] for key in expected} == expected


def test_text_tells_how_it_was_read(cli, write):
    text = cli("series", write(AREAS), *OPTIONS).out
    for fact in ("semicolons", "decimal commas", "day first", "Europe/Oslo", "2 steps: 2025-04-03 01:00 to"):
        assert fact in text


@pytest.mark.parametrize(("options", "cause"), [([], "decimal"), (["--where", "NO1"], "HEADER=TEXT")])
def test_a_refusal_is_bad_input(cli, write, options, cause):
    run = cli("series", write(AREAS), *options, "--json")
    assert run.code == 2 and cause in run.json["message"]


def test_headers_cannot_drive_the_terminal(cli, write):
    run = cli("series", write("time,\x1b[2Jprice\n2025-03-14 00:00,1\n2025-03-14 01:00,2\n"))
    assert run.code == 0 and "\x1b" not in run.out


def test_energy_keeps_its_sum_where_the_resolution_changes(cli, write):
    path = write("time,MWh\n2025-03-14 00:00 - 01:00,4\n2025-03-14 01:00 - 01:15,2\n")
    assert cli("series", path, "--json").json["sum"] == 6
