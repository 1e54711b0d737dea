"""Names the limit that an unbounded plant lacks."""

from collections.abc import Iterator

from hydromod.components import Market
from hydromod.core import Case, Part
from hydromod.core.edges import Edge, PowerEdge
from hydromod.core.kinds import is_shipped
from hydromod.errors import InputError
from hydromod.model.assemble import Assembly
from hydromod.solvers.methods.infeasibility import endless_direction
from hydromod.solvers.program import Options, Program


def explain_unbounded(assembly: Assembly, program: Program) -> InputError:
    direction, owners, case = endless_direction(program, Options()), assembly.owners(), assembly.case
    missing, steps = list[str](), list[int]()
    for group in program.column_groups:
        change = direction[group.columns]
        if (moves := abs(change) > 1e-7).any():
            part, _ = owners.get(id(group.block), (None, 0))
            first = int(moves.argmax())
            missing += _limits(case, part, group.name, change[first] > 0)
            steps += [group.index[first]] if part is not None and group.index is not None else []
    when = f", first at {case.time.label(min(steps))}" if steps else ""
    advice = f". Give one of: {', '.join(dict.fromkeys(missing))}" if missing else ""
    return InputError(f"the plant can earn without limit{when}{advice}")


def _limits(case: Case, part: Part | None, variable: str, grows: bool) -> Iterator[str]:
    if isinstance(part, PowerEdge):
        for end, field in ((part.target, "max_sell_mw"), (part.source, "max_buy_mw")):
            if isinstance(market := case.parts[end], Market) and getattr(market, field) is None:
                yield f"{end}.{field}"
    if isinstance(part, Edge):
        limit = next(field for field in vars(part) if field.startswith("max_"))
        yield f"{limit} on {part.name}"
    elif isinstance(part, Market) and variable.startswith(("bid_mw", "trade_")):
        limit = "max_sell_mw" if grows else "max_buy_mw"
        yield f"{part.name}.{limit}, which bounds its {'position' if part.auctions else 'bid'}"
        if part.speculate:
            yield f"{part.name}.imbalance_slope_per_mw"
    elif part is None or not is_shipped(type(part)):
        yield f"a bound on {f'{part.name}.' if part else 'your variable '}{variable}"
