"""A Pyomo model as an LP, MPS or NL file."""

import re
import tempfile
import unicodedata
from collections.abc import Iterator
from contextlib import contextmanager, nullcontext
from pathlib import Path
from typing import Any

import pyomo.environ as pyo
from pyomo.core.base.component import ComponentData
from pyomo.opt import WriterFactory

from hydromod.errors import InputError
from hydromod.solvers.compile.from_pyomo import compile_model

_LONGEST_LABEL = 200  # readers stop at 255, and Pyomo adds to a row's label
_NEGATED = b"* The objective is negated and minimised. Change the sign of the optimum.\n"
# A reader would take these for a number ("inflow" begins with infinity), an exponent or a keyword.
_MISREAD = re.compile(
    r"[\d.(]|inf|nan|e[\de]|(e|s\.?t\.?|subject|such|bounds?|free|end|gen|generals?|integers?|bin|binary|binaries|semis?"
    r"|sos[12]?|(min|max)(imi[sz]e|imum)?|one_var_constant|name|rows|columns|rhs|ranges|objsense|endata|marker)$",
    re.IGNORECASE,
)


def model_files(model: pyo.ConcreteModel, path: Path, minimise: bool) -> dict[str, str | bytes]:
    """The files' contents by name, in the format that the suffix names. An NL file has its labels in two more.

    With `minimise`, a maximised objective is written negated, and an MPS file has no OBJSENSE section.
    """
    kind = path.suffix.lower().removeprefix(".")
    if kind not in ("lp", "mps", "nl"):
        raise InputError(f"cannot export to {path}: the name must end in .lp, .mps or .nl")
    compiled = compile_model(model)
    if kind != "nl" and not compiled.program.is_linear:
        # Both formats have a section for squares, but a linear solver may skip it and solve another problem.
        cause = "a slope makes the model nonlinear" if compiled.program.is_quadratic else "the model is nonlinear"
        raise InputError(f"cannot export to {path}: {cause}, which only an .nl file can hold")
    label = Labels()
    settings: dict[str, Any] = {
        "lp": {"labeler": label},
        "mps": {"labeler": label, "skip_objective_sense": minimise},
        "nl": {"linear_presolve": False, "scale_model": False},
    }
    heading = _NEGATED if kind == "mps" and minimise and compiled.sign > 0 else b""
    with tempfile.TemporaryDirectory() as folder, minimised(model) if minimise else nullcontext():
        draft = Path(folder) / f"model.{kind}"
        # The writers print the model's name. Its public getter adds quotes, so it could not be put back from that.
        name, model.name = model._name, _plain(model._name or "model")
        try:
            _, symbols = WriterFactory(kind)(model, str(draft), lambda capability: True, settings[kind])
        finally:
            model.name = name
        contents: dict[str, str | bytes] = {path.name: heading + draft.read_bytes()}
    if kind == "nl":
        for suffix, letters in ((".row", "co"), (".col", "v")):
            members = [member for first in letters for key, member in symbols.bySymbol.items() if key[0] == first]
            contents[path.stem + suffix] = "".join(f"{label(member)}\n" for member in members)
    return contents


@contextmanager
def minimised(model: pyo.ConcreteModel) -> Iterator[None]:
    """Negate a maximised objective in place, and put it back. A copy of a long model would take seconds."""
    objectives = model.component_data_objects(pyo.Objective, active=True)
    maximised = [(objective, objective.expr) for objective in objectives if not objective.is_minimizing()]
    try:
        for objective, expression in maximised:
            objective.expr, objective.sense = -expression, pyo.minimize
        yield
    finally:
        for objective, expression in maximised:
            objective.expr, objective.sense = expression, pyo.maximize


class Labels:
    """Names such as `Alto_Rio.volume(3)`, in the letters that every reader takes. A clash gets a number."""

    def __init__(self) -> None:
        self._by_id: dict[int, tuple[ComponentData, str]] = {}  # holds each object, so that its id stays its own
        self._taken: set[str] = set()

    def __call__(self, member: ComponentData) -> str:
        if id(member) not in self._by_id:
            wish = self._wish(member)[-_LONGEST_LABEL:]
            wish = label = f"_{wish}" if _MISREAD.match(wish) else wish
            count = 1
            while label.lower() in self._taken:
                count += 1
                label = f"{wish}_{count}"
            self._taken.add(label.lower())
            self._by_id[id(member)] = member, label
        return self._by_id[id(member)][1]

    def _wish(self, member: ComponentData) -> str:
        component, block = member.parent_component(), member.parent_block()
        name = _plain(component.local_name) or "x"
        if member is not component:
            index = member.index()
            name += f"({','.join(_plain(str(part)) for part in (index if isinstance(index, tuple) else [index]))})"
        return name if block is None or block.parent_block() is None else f"{self(block)}.{name}"


def _plain(text: str) -> str:
    letters = "".join(letter for letter in unicodedata.normalize("NFKD", text) if not unicodedata.combining(letter))
    # Other scripts keep their identity as code points.
    letters = re.sub(r"[^\W\x00-\x7f]", lambda match: f"u{ord(match[0]):04x}", letters)
    return re.sub(r"\W+", "_", letters, flags=re.ASCII)[: _LONGEST_LABEL // 3]
