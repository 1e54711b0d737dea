"""A machine's units: how many are on, the power that they allow, and what it costs to run them."""

from collections.abc import Iterable

import numpy as np

from hydromod.components.machine import Machine
from hydromod.core import Block, Check, Site, Solved
from hydromod.core.sizing import Size, largest
from hydromod.errors import Fault
from hydromod.spec import Array


def faults(machine: Machine) -> Iterable[Fault]:
    if 0 < (rating_mw := np.max(largest(machine.max_mw))) < machine.min_mw:
        yield Fault(("min_mw",), f"{machine.min_mw:g} is above max_mw {rating_mw:g}")
    if machine.initially_on == () or np.max(machine.initially_on) > machine.count:
        yield Fault(("initially_on",), f"should be a number of units, of at most count {machine.count}")
    if (
        machine.available is not None
        and (wrong := (machine.available % 1 > 0) | (machine.available > machine.count)).any()
    ):
        found = machine.available[wrong][0]
        yield Fault(
            ("available",), f"should be a whole number of units, of at most count {machine.count}, not {found:g}"
        )


def declare(machine: Machine, block: Block, site: Site) -> None:
    if isinstance(machine.max_mw, Size):
        machine.max_mw.declare(block, site, machine.count)
    if machine.is_committed:
        block.units_on = site.variable(high=machine.most_units * ~machine.is_out, integer=True)


def limit_power(machine: Machine, block: Block, site: Site) -> None:
    """n[t]·min_mw ≤ P[t] ≤ n[t]·max_mw[t]"""
    if not machine.is_committed:
        site.constrain("max_mw", lambda t: block.power_mw[t] <= machine.full_power_mw(block, t))
    elif isinstance(machine.max_mw, Size):
        _limit_to_size(machine, block, site)
    else:
        site.constrain("max_mw", lambda t: block.power_mw[t] <= machine.max_mw[t] * block.units_on[t])
    if machine.min_mw:
        site.constrain("min_mw", lambda t: block.power_mw[t] >= machine.min_mw * block.units_on[t])


def _limit_to_size(machine: Machine, block: Block, site: Site) -> None:
    """P ≤ n·size. With n written in binary digits, each digit's share is at most `size`, and 0 unless it is set."""
    most_mw, digits = largest(machine.max_mw), []

    def add_digit(worth: int) -> None:
        setattr(block, f"has_{worth}_units", is_set := site.binary())
        setattr(block, f"rating_of_{worth}_mw", rating_mw := site.variable())
        site.constrain(f"max_mw_of_{worth}", lambda t: rating_mw[t] <= block.size)
        site.constrain(f"max_mw_without_{worth}", lambda t: rating_mw[t] <= most_mw * is_set[t])
        digits.append((worth, is_set, rating_mw))

    site.constrain("max_mw", lambda t: block.power_mw[t] <= machine.count * block.size)
    if machine.count == 1:
        site.constrain("max_mw_running", lambda t: block.power_mw[t] <= most_mw * block.units_on[t])
        return
    for place in range(machine.count.bit_length()):
        add_digit(2**place)
    site.constrain("units", lambda t: block.units_on[t] == sum(worth * is_set[t] for worth, is_set, _ in digits))
    site.constrain("max_mw_running", lambda t: block.power_mw[t] <= sum(worth * mw[t] for worth, _, mw in digits))


def pay_running_cost(machine: Machine, block: Block, site: Site) -> None:
    site.pay(site.hours * machine.cost_per_mwh, lambda t: block.power_mw[t])
    if machine.no_load_cost_per_hour:
        site.pay(site.hours * machine.no_load_cost_per_hour, lambda t: block.units_on[t])


def columns(machine: Machine, solved: Solved) -> dict[str, Array]:
    found = {"power_mw": solved["power_mw"]}
    if isinstance(machine.max_mw, Size):
        rating_mw = found["max_mw"] = solved["size"]
    else:
        rating_mw = machine.max_mw
    if machine.is_committed:
        found["units_on"] = solved["units_on"].round()
    else:
        found["units_on"] = fewest_units(found["power_mw"], rating_mw, machine.most_units)
    return found


def fewest_units(amount: Array, most_per_unit: Array | float, count: Array | int) -> Array:
    beyond_noise = amount - 5e-6
    if not np.ndim(count) and count == 1:
        return (beyond_noise > 0).astype(float)
    return np.clip(np.ceil(beyond_noise / np.maximum(most_per_unit, 1e-12) - 5e-7), 0, count) + 0.0


def audit_power(machine: Machine, check: Check) -> None:
    check.at_most("units_on", check["units_on"], machine.most_units)
    check.at_most("power_mw", check["power_mw"], check["units_on"] * machine.rating_mw(check))
    if isinstance(machine.max_mw, Size):
        machine.max_mw.audit(check, "max_mw", machine.count)


def count_running_cost(machine: Machine, check: Check) -> None:
    check.pay("running cost", check.hours * machine.cost_per_mwh, check["power_mw"])
    check.pay("no-load cost", check.hours * machine.no_load_cost_per_hour, check["units_on"])
