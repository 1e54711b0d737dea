"""A name, a title or a currency may hold any character. Every output can be read back, and no terminal obeys it."""

import io
import re
from pathlib import Path
from xml.etree import ElementTree
from zipfile import ZipFile

import networkx as nx
import pytest

import hydromod as hm

ODD = "\x00\x01\x07\x1b[2J\r\x7f\x85\x9b\u202e\ufffe\uffff_x0041_"
OBEYED = re.compile("[\x00-\x08\x0b-\x1f\x7f-\x9f\u202e\ufffe\uffff]")


def odd_plant(text=ODD):
    farm, pump, upper, turbine, spot = (f"{name}{text}." for name in ("farm", "pump", "upper", "turbine", "spot"))
    plant = hm.Plant(hm.Time(start="2025-03-01 00:00", steps=48), f"title{text}.", f"EUR{text}.").add(
        hm.Wind(farm, available_mw=5, sd_mw=1),
        hm.Pump(pump, max_mw=2, efficiency=0.9),
        hm.EnergyReservoir(upper, max_mwh=8),
        hm.Turbine(turbine, max_mw=2, efficiency=0.9),
        hm.Market(spot, price=[10, 90] * 24, surplus_factor=0.5, deficit_factor=1.5, max_sell_mw=7),
        hm.Exclusive(f"shaft{text}.", components=[pump, turbine]),
    )
    plant.power(f"{farm} -> {spot}", f"{farm} -> {pump}", f"{turbine} -> {spot}")
    return plant.water(f"{pump} -> {upper} -> {turbine}")


def through_graphml(graph):
    file = io.BytesIO()
    nx.write_graphml(graph, file)
    return nx.read_graphml(io.BytesIO(file.getvalue()))


@pytest.mark.parametrize("text", [ODD, "\t\n\r", "\x0b", "\uffff"])
def test_graphml_is_read_back(text):
    plant = odd_plant(text)
    assert hm.Plant.from_networkx(through_graphml(plant.to_networkx())) == plant
    assert list(hm.Plant.from_networkx(through_graphml(plant.solve().to_networkx()))) == list(plant)


def test_a_name_that_looks_like_the_spelling_of_another_stays_itself():
    plant = hm.Plant(hm.Time(steps=1)).add(hm.Market("spot", price=1))
    for name in ("a\x01", '"a\\u0001"', "a\\u0001", '"a"', "a"):
        plant.add(hm.Wind(name, available_mw=1)).power(f"{name} -> spot")
    graph = through_graphml(plant.to_networkx())
    assert hm.Plant.from_networkx(graph) == plant
    assert {'"a"', "a", "a\\u0001"} < set(graph)


@pytest.mark.parametrize("suffix", [".yaml", ".json"])
def test_an_instance_file_is_read_back(suffix, tmp_path):
    assert hm.load(odd_plant().save(tmp_path / f"plant{suffix}")) == odd_plant()


@pytest.mark.parametrize("table_format", ["csv", "xlsx", "parquet"])
def test_a_result_is_read_back(table_format, tmp_path):
    result = odd_plant().solve()
    assert hm.load_result(result.save(tmp_path, table_format)).schedule.columns.equals(result.schedule.columns)


@pytest.mark.parametrize(
    "command",
    [
        ["solve"],
        ["compare", "--solver", "highs"],
        ["montecarlo", "--samples", "2"],
        ["sweep", "--vary", "time.zone=UTC"],
        ["bid", "--scenarios", "2"],
        ["backtest", "--bid", "wind", "--operate", "none"],
        ["orders", "--bid", "wind", "--day", "2025-03-01"],
        ["reproduce", "bayon2016", "--plant"],
    ],
    ids=lambda command: command[0],
)
def test_no_terminal_page_or_workbook_holds_one(command, cli):
    odd_plant().save("plant.json")
    run = cli(*command, "plant.json", "--out", "out", "--format", "xlsx")
    assert run.code == 0, run.err
    assert not OBEYED.search(run.out + run.err)
    page = Path("out/report.html").read_bytes().decode()
    assert not OBEYED.search(re.sub(r"(?s)<script>.*?</script>", "", page))
    for book in map(ZipFile, Path("out").glob("*.xlsx")):
        assert all(ElementTree.fromstring(book.read(name)) is not None for name in book.namelist())


def test_a_message_spells_them_out(cli):
    odd_plant().save("plant.json")
    for arguments in (["check"], ["solve", "--set", "nothing.max_mw=1"], ["cuts", "cuts.yaml"], ["solve", "--\x1b[2J"]):
        run = cli(arguments[0], "plant.json", *arguments[1:])
        assert (run.out + run.err) and not OBEYED.search(run.out + run.err)


def test_python_shows_none():
    plant = odd_plant()
    runs = [
        plant.solve(),
        hm.montecarlo(plant, 2),
        hm.backtest(plant, "wind", "none"),
        hm.compare(plant, solvers="highs"),
    ]
    runs += [hm.orders(plant, day="2025-03-01", bid="wind"), hm.sweep(plant, {"time.zone": ["UTC"]})]
    shown = [*(repr(it) for it in (plant, *runs)), *(repr(run.page()) for run in runs)]
    shown += [it._repr_html_() for it in (plant, *runs)]
    assert [text[:60] for text in shown if OBEYED.search(text)] == []


def test_a_line_break_in_a_name_does_not_break_a_table(cli):
    odd_plant("\n").save("plant.json")
    assert "upper\\n. (energy_reservoir)" in cli("check", "plant.json").out
