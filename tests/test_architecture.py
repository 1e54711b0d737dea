import ast
import tomllib
from pathlib import Path

ROOT = Path(__file__).parents[1]
LAYERS = [
    *("__main__", "cli", "formulations", "studies", "report", "plant", "instances", "rules", "components", "core"),
    *("series", "solvers", "files", "spec", "errors", "__version__"),
]
SHOWS_ITSELF = {("plant", "hydromod.plant.saved_result"), ("plant", "hydromod.report.pages.solve")}
SOURCES = [
    path for folder in ("hydromod", "formulations", "solvers", "instances") for path in (ROOT / folder).rglob("*.py")
]
SOURCES = sorted({path.resolve() for path in SOURCES} - {(ROOT / "hydromod" / "__init__.py").resolve()})


def package_of(path):
    return (
        "hydromod",
        *(part for part in path.relative_to(ROOT.resolve()).with_suffix("").parts if part != "hydromod"),
    )


def imports(path):
    for node in ast.walk(ast.parse(path.read_text("utf-8"))):
        if isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            assert node.level == 0, f"{path} has a relative import"
            yield from (
                (f"hydromod.{alias.name}" for alias in node.names) if node.module == "hydromod" else [node.module]
            )


def test_imports_run_one_way():
    wrong = []
    for path in SOURCES:
        layer = package_of(path)[1]
        for module in (module for module in imports(path) if module.split(".")[0] == "hydromod"):
            other = [*module.split("."), "public"][1]
            # The papers are composed from the public API, which reaches everything below them.
            rank = LAYERS.index(other if other in LAYERS else "formulations")
            if rank < LAYERS.index(layer) and (layer, module) not in SHOWS_ITSELF:
                wrong.append(f"{path} imports {module}")
    assert wrong == []


def test_every_package_is_installed():
    listed = tomllib.loads((ROOT / "pyproject.toml").read_text("utf-8"))["tool"]["setuptools"]["packages"]
    assert set(listed) == {".".join(package_of(path)[:-1]) for path in SOURCES}
