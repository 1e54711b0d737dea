"""A CasADi function's arithmetic, done again on other kinds of values."""

from collections.abc import Callable, Mapping
from typing import Any

import casadi


class UnknownOperation(Exception):
    def __init__(self, name: str) -> None:
        self.name = name


def replay(
    function: casadi.Function, variable: Callable[[int], Any], operations: Mapping[int, Callable[..., Any]]
) -> list[Any]:
    """Its results, given each variable by its place and each operation by CasADi's code. Constants are floats."""
    results: list[Any] = [0.0] * function.nnz_out(0)
    if not results:
        return results
    scalar = function.expand()
    work: dict[int, Any] = {}
    for step in range(scalar.n_instructions()):
        code = scalar.instruction_id(step)
        inputs, outputs = scalar.instruction_input(step), scalar.instruction_output(step)
        if code == casadi.OP_OUTPUT:
            results[outputs[1]] = work[inputs[0]]
        elif code == casadi.OP_INPUT:
            work[outputs[0]] = variable(inputs[1])
        elif code == casadi.OP_CONST:
            work[outputs[0]] = float(scalar.instruction_constant(step))
        elif code in operations:
            work[outputs[0]] = operations[code](*(work[place] for place in inputs))
        else:
            name = next(name for name in dir(casadi) if name.startswith("OP_") and getattr(casadi, name) == code)
            raise UnknownOperation(name[3:].lower())
    return results
