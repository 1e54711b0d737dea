"""The plant under a full call of reserve, held to the constraints of its own parts.

The machines move by their shares. Lines and waterways may carry that in any way that their limits allow, and each
rule must still hold. Nothing else changes, and no unit starts or stops.
"""

import numpy as np

from hydromod.components import HydroMachine, Reservoir
from hydromod.components.markets.reserve.call import Call, calls, reach
from hydromod.components.markets.reserve.flow_per_mw import has_head, m3s_per_mw
from hydromod.components.markets.reserve.offer import SIGN
from hydromod.components.markets.reserve.routes import (
    are_free,
    could_be_passed,
    could_burn,
    is_lossless,
    routed_flows_mw,
)
from hydromod.core import Case, Expression, Site, Solved, Step, own_sizes
from hydromod.core.kinds import is_shipped, shipped_base
from hydromod.core.power_loops import TwoWay, break_loop, loops, lossy_pairs
from hydromod.core.twin import Twin, TwinSolved, prefixes
from hydromod.spec import Array


def _fresh(case: Case) -> list[str]:
    """The parts that are built again, in the order in which they need each other."""
    reached = reach(case)
    return [*([] if are_free(case) else reached.grid), *reached.waterways, *reached.rules]


def _users_machines(case: Case, call: Call) -> list[str]:
    return [name for name in call.machines if shipped_base(type(case.parts[name])) is None]


def build_calls(site: Site) -> None:
    """Those of all the plant's reserve markets."""
    baseline = site
    for call in site.case.derived(calls):
        if call.is_widest or _fresh(site.case):
            twin = _build(site.of(call.owner), call, baseline)
            baseline = baseline if call.offers else twin.site(call.owner.name)


def _build(home: Site, call: Call, baseline: Site) -> Twin:
    case, reached, fresh = home.case, reach(home.case), _fresh(home.case)
    powered = [*call.machines, *reached.markets]
    twin = Twin(home, call.name, reached.case, fresh, [*powered, *reached.lakes], reached.passing)
    for name in call.machines:
        _move_machine(twin.site(name), home, call)
    for site in map(twin.site, fresh):
        site.part.declare(site.block(site.part), site)
    for name in reached.markets:
        _move_market(twin.site(name), home, call)
    for name in reached.lakes:
        _move_lake(twin.site(name), home, call)

    limited = powered if call.is_widest else _users_machines(case, call)
    for site in map(twin.site, [*limited, *reached.lakes, *fresh]):
        own_sizes.with_variables(site.part, home).build_called(site.block(site.part), site)
    if not are_free(case):
        for number, component in enumerate(case.components.values()):
            if component.has_power and component.name not in reached.grid:
                _join_lines(twin.site(component.name), home, call, baseline, f"{call.name}_lines_{number}")
        _keep_from_burning(twin, call)
    twin.price_limits()
    return twin


def _keep_from_burning(twin: Twin, call: Call) -> None:
    """An offer that is sold must be found deliverable if it is, which is worth a binary for each lossy loop."""
    case, is_sold = twin.home.case, np.zeros(twin.home.case.time.steps, bool)
    for offer in call.offers or call.running:
        is_sold |= offer.is_sold(case) & could_burn(case, offer.side)
    for loop in loops(case, is_sold) if is_sold.any() else ():
        if not loop.is_in_store:
            break_loop(twin.site(loop.owner.name), loop, is_sold)


def _move_machine(site: Site, home: Site, call: Call) -> None:
    machine, block, scheduled = home.case.components[site.part.name], site.block(site.part), home.block(site.part)
    way = -1 if "power" in machine.takes else 1

    def change_mw(t: Step) -> Expression:
        return way * call.rise(home, machine.name, t)

    site.express("power_mw", lambda t: scheduled.power_mw[t] + change_mw(t))
    may_fall = not call.offers or way * call.sign < 0
    if may_fall and call.is_widest and are_free(home.case) and not isinstance(machine, TwoWay):
        site.constrain("one_way", lambda t: block.power_mw[t] >= 0)  # which its lines would see to
    if has_head(home.case, machine):
        slope = m3s_per_mw(home.case, machine)
        site.express("flow_m3s", lambda t: scheduled.flow_m3s[t] + slope[t] * change_mw(t))
        for carrier in (machine, *home.case.into(machine, "water"), *home.case.out_of(machine, "water")):
            site.express("flow", lambda t: block.flow_m3s[t], on=carrier)
    elif isinstance(machine, HydroMachine):
        site.express("flow", lambda t: machine.stored_mw(block.power_mw[t]))


def _move_market(site: Site, home: Site, call: Call) -> None:
    def sale_mw(t: Step) -> Expression:
        if not are_free(home.case):
            return _taken(site, t)
        rises = (call.rise(home, name, t) for name in call.machines if call.sold_at(market, home.case))
        return sum(rises, home.block(market).power_mw[t])

    market = home.case.components[site.part.name]
    site.express("power_mw", sale_mw)


def _move_lake(site: Site, home: Site, call: Call) -> None:
    """As it stands at the step's end, after as much of the call as the step has room for."""
    lake, scheduled, hours = site.part, home.of(site.part), min(call.hours, site.hours)
    assert isinstance(lake, Reservoir)

    def stored(t: Step) -> Expression:
        change_m3s = site.water_in(t) - site.water_out(t) - (scheduled.water_in(t) - scheduled.water_out(t))
        return home.block(lake).stored[t] + hours * change_m3s

    site.express("stored", stored)
    site.express("volume_m3", lambda t: lake.origin + lake.scale * site.block(lake).stored[t])


def _taken(site: Site, t: Step) -> Expression:
    return site.power_in(t) - site.power_out(t)


def _join_lines(site: Site, home: Site, call: Call, baseline: Site, name: str) -> None:
    """What a component's lines bring changes by its own move alone, and at a market by what is delivered."""
    case, component, scheduled = home.case, home.case.components[site.part.name], home.of(site.part)
    offers, before = call.sold_at(component, case), baseline.of(component)

    def fall_mw(t: Step) -> Expression:
        return _taken(scheduled, t) - _taken(site, t)

    def delivered(t: Step) -> Expression:
        return call.sign * (_taken(site, t) - _taken(before, t)) >= sum(offer.held(home, t) for offer in offers)

    def taken_back(t: Step) -> Expression:
        return fall_mw(t) == sum(SIGN[offer.side] * offer.called[t] * offer.held(home, t) for offer in offers)

    if component.name not in reach(case).markets:
        home.constrain(name, lambda t: fall_mw(t) == call.rise(home, component.name, t))
    elif call.offers:
        home.constrain(name, delivered if offers else lambda t: _taken(site, t) == _taken(before, t))
    elif is_lossless(case) or not offers:  # or else the losses settle what the baseline makes at the market
        home.constrain(name, taken_back)
    if could_be_passed(component, case):
        if component.name not in call.machines:
            home.constrain(f"{name}_in", lambda t: site.power_in(t) == scheduled.power_in(t))
        else:
            site.express("charge_mw", site.power_in)
            site.express("discharge_mw", site.power_out)
            loop = next(loop for loop in lossy_pairs(case) if loop.owner is component)
            break_loop(site, loop, np.ones(case.time.steps, bool))


def columns(solved: Solved, call: Call) -> dict[str, Array]:
    """Each edge's flow under a call, and the columns of users' parts. The audit works out the rest."""
    case, fresh = solved.case, _fresh(solved.case)
    reached = reach(case)
    labels = prefixes(call.name, case, {*fresh, *call.machines, *reached.markets, *reached.lakes})
    found = {name: {"flow_mw": mw} for name, mw in routed_flows_mw(solved, call).items()} if are_free(case) else {}
    for part in (case.parts[name] for name in fresh):
        if part.name in case.edges or not is_shipped(type(part)):
            flowing = part.with_fields(max_mw=None) if part.section == "power" else part  # a size is no flow
            found[part.name] = flowing.schedule(TwinSolved(solved, labels, part))
    for part in (case.parts[name] for name in _users_machines(case, call)):
        known = {"power_mw", *(state.column for state in part.states(case))}
        own = part.schedule(TwinSolved(solved, labels, part))
        found[part.name] = {key: values for key, values in own.items() if not (key in known or key.endswith("_size"))}
    return {f"{name}.{call.name}_{key}": values for name, own in found.items() for key, values in own.items()}
