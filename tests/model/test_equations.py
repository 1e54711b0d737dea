"""`plant.equations()`."""

import re
from importlib import import_module
from pathlib import Path

import pytest
from markdown_it import MarkdownIt
from matplotlib.mathtext import MathTextParser
from plants import seller, shifting

import hydromod as hm
from hydromod.instances import shipped
from hydromod.report.latex import latex

REFERENCE = Path(__file__).parents[2] / "docs" / "reference.md"


@pytest.mark.parametrize(
    ("written", "typeset"),
    [
        ("E[t] = E[t−1] + Δ·η_g·P[t]", r"{E}_{t} = {E}_{t - 1} + \Delta \cdot \eta_{g} \cdot {P}_{t}"),
        ("x <= max_mw*k2**2", r"x \leq \mathit{max\_mw} \cdot {k_{2}}^{2}"),
        ("(1 − a)^Δ, if 5% full", r"( 1 - a {)}^{\Delta} , \  \text{if} \  5 \% \  \text{full}"),
    ],
)
def test_plain_equations_become_latex(written, typeset):
    assert latex(written) == typeset


def test_every_equation_of_the_reference_can_be_typeset():
    blocks = re.findall("```text\n(.*?)```", REFERENCE.read_text("utf-8"), re.DOTALL)
    lines = [line for block in blocks for line in block.splitlines()]
    parser = MathTextParser("path")
    assert len([parser.parse(f"${latex(line)}$") for line in lines]) > 60


def test_it_has_the_plants_own_parts_values_and_size():
    text = shifting().equations()
    assert text._repr_markdown_() == text
    assert "class LP. It has 8 variables, of which 0 are integer" in text  # three lines and a level, in two steps
    assert "| `max_mwh` | 20 | MWh |" in text
    assert "| `price` | 20 to 100, mean 60 |" in text
    assert r"| $\eta$, `efficiency` | 0.8 |" in text
    assert latex("min_mwh[t] ≤ E[t] ≤ max_mwh[t]") in text
    for absent in ("battery", "0.00981", latex("E[end] = final_mwh"), latex("starts[t]")):
        assert absent not in text


def test_a_lake_with_no_inflow_has_its_balance():
    pond = hm.load("cascade").equations().split("`pond`\n")[1].split("\n## ")[0]
    assert latex("V[t] = V[t−1] + 3600·Δ·(arriving[t] − leaving[t] + inflow_m3s[t])") in pond


def test_it_follows_the_fields_and_the_formulation():
    plant, true_law = hm.load("reversible_unit"), latex("P = 0.00981·η·η_g·q·H")
    assert (true_law in plant.equations(), latex("starts[t] − stops[t]") in plant.equations()) == (True, True)
    fixed = plant.equations("fixed")
    assert (true_law in fixed, latex("P[t] = q[t]·P(q0, h0)/q0") in fixed, "class MILP" in fixed) == (False, True, True)


@pytest.mark.parametrize("name", ["island", "reserves", "sizing", "stochastic_bid", "trading", "waterways"])
def test_each_part_of_a_shipped_plant_is_there(name):
    plant = hm.load(shipped()[name])
    headings = "".join(re.findall("^## .*", plant.equations(), re.MULTILINE))
    assert [part for part in plant if f"`{part}`" not in headings] == []


def test_users_parts_and_laws_appear(own_files, cli):
    own_files("extending.md", "hydrogen.py", "hydrogen.yaml")
    own_files("formulations.md", "mccormick.py", "lake.yaml")
    text = cli("equations", "hydrogen.yaml", "--import", "hydrogen.py", "--json").json["markdown"]
    assert (latex("hydrogen[t] = kg_per_mwh·P[t]") in text, "| `kg_per_mwh` | 18 |" in text) == (True, True)
    text = hm.load("lake.yaml").equations(import_module("mccormick").mccormick)
    assert (latex("c·h0·q[t] ≤ P[t]") in text, latex("q[t] ≤ n[t]·max_m3s") in text) == (True, True)
    assert latex("P = 0.00981·η·η_g·q·H") not in text


def test_the_command_replaces_only_its_own_file(cli):
    assert [cli("equations", "cascade", "--out", "model.md").code for _ in range(2)] == [0, 0]
    Path("model.md").write_text("My notes")
    assert (cli("equations", "cascade", "--out", "model.md").code, Path("model.md").read_text()) == (2, "My notes")


def test_a_name_stays_text():
    name = "<img src=x> | `*a*` $b$ [c](d)"
    plant = seller(wind=[1], price=1).add(hm.Load(name, demand_mw=0)).power({"from": "farm", "to": name})
    plant.name = name
    page = MarkdownIt("commonmark").enable("table").render(plant.equations())
    assert not re.search(r"<img|<em>a|<a |\$b\$", page)
    assert "<th><code>&lt;img src=x&gt; | `*a*`" in page
