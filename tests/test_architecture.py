"""The layout of docs/architecture.md. Every import counts: at the top, inside a function, or only for types."""

import ast
import re
import tomllib
from pathlib import Path

import networkx as nx
import pytest

ROOT = Path(__file__).resolve().parents[1]
LAYERS = [
    *("__main__", "cli", "formulations", "studies", "operation", "plant", "horizon", "model", "rules", "components"),
    *("core", "report", "migrations", "data", "pyomo_plugin", "solvers", "instances", "spec", "errors"),
]
FOLDERS = ("hydromod", "formulations", "solvers", "instances")


def module_of(path):
    parts = path.relative_to(ROOT).with_suffix("").parts
    return ".".join(("hydromod", *(part for part in parts if part not in ("hydromod", "__init__"))))


SOURCES = {module_of(path.resolve()): path for folder in FOLDERS for path in sorted((ROOT / folder).rglob("*.py"))}
STUB = ast.parse((ROOT / "hydromod" / "__init__.pyi").read_text("utf-8"))
PUBLIC = {
    alias.name: f"hydromod.{node.module}"
    for node in STUB.body
    if isinstance(node, ast.ImportFrom)
    for alias in node.names
}


def imports(source):
    """Each module that some source imports, with the name that it takes from it."""
    for node in ast.walk(ast.parse(source)):
        if isinstance(node, ast.Import):
            yield from ((alias.name, "") for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            assert node.level == 0, "a relative import"
            for name in (alias.name for alias in node.names):
                if node.module == "hydromod" and name in PUBLIC:
                    yield PUBLIC[name], name
                else:
                    yield (inner if (inner := f"{node.module}.{name}") in SOURCES else node.module), name


def upward(module, source):
    """`import hydromod` reaches the studies, so only the papers and the commands may write it."""

    def rank(name):
        return LAYERS.index([*name.split("."), "studies"][1])

    ours = (other for other, name in imports(source) if other in SOURCES and name != "__version__")
    return [other for other in ours if rank(other) < rank(module) or (other == "hydromod" and rank(module) > 2)]


def test_imports_run_one_way():
    wrong = {module: upward(module, path.read_text("utf-8")) for module, path in SOURCES.items()}
    assert {module: others for module, others in wrong.items() if others} == {}


@pytest.mark.parametrize(
    "line",
    ["import hydromod.plant.plant", "from hydromod import Plant", "from hydromod import model", "import hydromod"],
)
def test_an_import_inside_a_function_counts(line):
    assert upward("hydromod.report.page", f"def late():\n    {line}")


def components_named(layer):
    sources = (path.read_text("utf-8") for module, path in SOURCES.items() if module.startswith(f"hydromod.{layer}"))
    return {found for source in sources for found in imports(source) if found[0].startswith("hydromod.components")}


def test_horizon_names_no_component():
    assert components_named("horizon") == set()


def test_operation_names_only_markets():
    named = components_named("operation")
    assert {name for module, name in named if not module.startswith("hydromod.components.markets")} == {"Market"}


def test_no_files_import_each_other_in_a_circle():
    """Bar one, of types alone: a part's methods name what they are handed, and each of those names the part."""
    graph = nx.DiGraph(
        (module, other)
        for module, path in SOURCES.items()
        for other, _ in imports(path.read_text("utf-8"))
        if other in SOURCES
    )
    circles = [sorted(each) for each in nx.strongly_connected_components(graph) if len(each) > 1]
    handed = ("case", "check", "edges", "part", "schedule_view", "site", "sizing", "solved")
    assert circles == [[f"hydromod.core.{name}" for name in handed]]


def test_every_package_is_installed():
    listed = tomllib.loads((ROOT / "pyproject.toml").read_text("utf-8"))["tool"]["setuptools"]["packages"]
    assert set(listed) == {module_of(path.resolve().parent / "__init__.py") for path in SOURCES.values()}


def test_the_paths_in_the_manual_exist():
    text = (ROOT / "docs" / "architecture.md").read_text("utf-8")
    paths = re.findall(r"`((?:hydromod|solvers|formulations|tests)/[\w./]*)`", text)
    assert len(paths) > 30
    assert [path for path in paths if not (ROOT / path).exists()] == []
