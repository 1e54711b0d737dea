"""What must stand ready for a full call of reserve: the machines' headroom, the water, and the lines."""

from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np

from hydromod.components import HydroMachine, Junction, Market, Tailrace, Tunnel
from hydromod.components.water import hydraulics
from hydromod.components.water.levels import Height
from hydromod.components.water.store import Store
from hydromod.core import Case, Check, Expression, Site, Step
from hydromod.core.sizing import Size, largest, limit_at
from hydromod.rules.reserve import Reserve


def most_m3s_per_mw(case: Case, machine: Any) -> float:
    """The most that a machine's flow changes for one MW, at any head and load. It is exact for a fixed head."""
    rating_mw, most = np.max(largest(machine.max_mw)), 0.0
    low_m, high_m = hydraulics.head_range_m(machine, case)
    if not machine.lifts:  # its extra flow also costs every unit that shares a tunnel or a tailrace with it some head
        low_m = low_m - sum(_marginal_loss_m(case, part) for part in hydraulics.heights(machine, case))
        if np.min(low_m) <= 0:
            return np.inf
    some_counts = {*range(1, min(machine.count, 32)), *np.geomspace(1, machine.count, 32).round().astype(int).tolist()}
    for units in some_counts if machine.is_committed else [machine.count]:
        if not np.isfinite(top_m3s := hydraulics.most_flow_m3s(machine, low_m, high_m, units)):
            return np.inf
        if machine.max_m3s is None and machine.power_at(top_m3s, np.min(low_m), units) < 0.999 * units * rating_mw:
            return np.inf  # its power peaks below its rating
        if (flows := np.linspace(units * machine.min_m3s, top_m3s, 200))[0] >= top_m3s:
            continue
        for head_m in (np.min(low_m), np.max(high_m)):
            power_mw = machine.power_at(flows, head_m, units)
            slopes = (np.diff(power_mw) / np.diff(flows))[power_mw[:-1] < units * rating_mw]
            most = max(most, 1 / slopes.min(initial=np.inf)) if (slopes > 0).all() else np.inf
    return float(most)


def _marginal_loss_m(case: Case, part: Height) -> float:
    """The most of q·dh/dq."""
    if isinstance(part, Store) or not part.height_moves:
        return 0.0
    if not np.isfinite(range_m3s := part.driver_range(case)).all():
        return np.inf
    flows = np.linspace(*range_m3s, 200)
    return float(abs(part.height_at(1.0001 * flows) - part.height_at(flows)).max() / 0.0001)


def _stores_at(case: Case, end: object) -> list[Store]:
    """Those that a machine's end draws on or fills: itself, those behind its tunnels, or that below a tailrace."""
    found: list[Any] = end.surfaces(case) if isinstance(end, Junction) else [end]
    found += [
        case.components[edge.target] for it in found if isinstance(it, Tailrace) for edge in case.out_of(it, "water")
    ]
    return [it for it in found if isinstance(it, Store)]


def _has_head(case: Case, machine: Any) -> bool:
    return isinstance(machine, HydroMachine) and not machine.on_energy(case)


def machine_faults(case: Case, machine: Any) -> Iterator[str]:
    if isinstance(machine.max_mw, Size) and machine.is_committed and machine.count > 1:
        yield f"{machine.name} has several units that start and stop, so its max_mw cannot be a size here"
    if machine.forbidden_mw:
        yield f"a call could put {machine.name} in a zone of its forbidden_mw"
    if not _has_head(case, machine) or any(machine.faults(case)) or not hydraulics.has_head(machine, case):
        return
    tunnels = [part for part in hydraulics.heights(machine, case) if isinstance(part, Tunnel)]
    if limited := [it.name for it in tunnels if it.max_m3s is not None or np.any(it.open == 0)]:
        yield f"a call is not held to the max_m3s or the closing of {limited[0]}, which {machine.name}'s water passes"
    elif any(len(end.surfaces(case)) > 1 for end in hydraulics.ends(machine, case)):
        yield f"{machine.name}'s tunnels reach several lakes, and which of them a call would draw on is not known"
    elif most_m3s_per_mw(case, machine) == np.inf:
        yield f"more water does not always give {machine.name} more power. Lower its max_m3s, or keep its head above 0"


class Call:
    """One side of some reserve markets, all called at once. The last of them owns the constraints.

    An up call moves water from each machine's upper store to its lower one, by generating more or by pumping less.
    """

    def __init__(self, case: Case, side: str, markets: Sequence[Any]) -> None:
        self.case, self.side, self.markets, self.rule = case, side, markets, markets[-1]
        self.sign = 1 if side == "up" else -1
        self.machines: list[Any] = [case.components[name] for name in self.rule.machines]
        self.lines: dict[str, Any] = {name: edge for name, edge in case.edges.items() if edge.section == "power"}

    @property
    def variables(self) -> dict[str, str]:
        """The block's variables, by their columns."""
        shares = {f"{name}.{self.side}_mw": f"{self.side}_{n}" for n, name in enumerate(self.rule.machines)}
        return shares | {f"{name}.{self.side}_flow_mw": f"{self.side}_line_{n}" for n, name in enumerate(self.lines)}

    def _raises(self, machine: Any) -> bool:
        """Whether the call raises the machine's own power."""
        return ("power" in machine.gives) == (self.side == "up")

    def _holders(self, role: str, name: str, field: str) -> list[Reserve]:
        rules = (rule for rule in self.case.rules.values() if isinstance(rule, Reserve) and getattr(rule, role) == name)
        return [rule for rule in rules if getattr(rule, field) is not None]

    def _held(self, role: str, name: str, field: str) -> Any:
        """What `reserve` rules keep free already."""
        return sum((getattr(rule, field) for rule in self._holders(role, name, field)), np.zeros(self.case.time.steps))

    def _held_mw(self, machine: Any) -> Any:
        return self._held("turbine", machine.name, "up_mw") + self._held("pump", machine.name, "down_mw")

    def _water(self) -> dict[tuple[str, bool], list[tuple[Any, str, float]]]:
        """By store and whether it fills: each market's machines, with what one MW of them moves in a whole call."""
        moves: dict[tuple[str, bool], list[tuple[Any, str, float]]] = {}
        for rule in self.markets:
            for name in rule.machines:
                if isinstance(machine := self.case.components[name], HydroMachine):
                    is_real = _has_head(self.case, machine)
                    per_hour = 3600 * most_m3s_per_mw(self.case, machine) if is_real else machine.stored_mw(1.0)
                    amount = per_hour * rule.duration.total_seconds() / 3600
                    for end, fills in zip(
                        hydraulics.ends(machine, self.case), (self.sign < 0, self.sign > 0), strict=True
                    ):
                        for store in _stores_at(self.case, end):
                            moves.setdefault((store.name, fills), []).append((rule, name, amount))
        return moves

    # The model

    def _share(self, site: Site, rule: Any, name: str, t: Step) -> Expression:
        return getattr(site.block(rule), f"{self.side}_{rule.machines.index(name)}")[t]

    def _shares(self, site: Site, name: str, t: Step) -> Expression:
        return sum(self._share(site, rule, name, t) for rule in self.markets if name in rule.machines)

    def _offer(self, site: Site, rule: Any, t: Step) -> Expression:
        return getattr(site.block(rule), f"{self.side}_mw")[t]

    def build(self, site: Site) -> None:
        def backed(t: Step) -> Expression:
            offer_mw = self._offer(site, self.rule, t)
            shares_mw = sum(self._share(site, self.rule, name, t) for name in self.rule.machines)
            is_lossless = all(line.efficiency == 1 for line in self.lines.values())
            return offer_mw == shares_mw if is_lossless else offer_mw <= shares_mw

        site.constrain(f"{self.side}_backed", backed)
        for number, machine in enumerate(self.machines):
            self._keep_headroom(site, f"{self.side}_headroom_{number}", machine)
        for number, ((name, fills), moves) in enumerate(self._water().items()):
            self._keep_water(site, f"{self.side}_water_{number}", self.case.components[name], fills, moves)
        flows = {name: getattr(site.block(self.rule), f"{self.side}_line_{n}") for n, name in enumerate(self.lines)}
        for number, (name, line) in enumerate(self.lines.items()):
            if line.max_mw is not None:
                self._keep_line(site, f"{self.side}_line_limit_{number}", flows[name], line)
        for number, component in enumerate(self.case.components.values()):
            if component.has_power:
                self._deliver(site, f"{self.side}_balance_{number}", component, flows)

    def _keep_headroom(self, site: Site, name: str, machine: Any) -> None:
        block, way = site.block(machine), 1 if self._raises(machine) else -1

        def called_mw(t: Step) -> Expression:
            return block.power_mw[t] + way * self._shares(site, machine.name, t)

        if way < 0:
            site.constrain(name, lambda t: called_mw(t) >= machine.min_mw * machine.units(block, t))
            if machine.min_mw:
                site.price_as(name, machine, "min_mw")
        else:
            held_mw = self._held_mw(machine)
            if held_mw.any() or isinstance(machine.max_mw, Size) or not machine.is_committed:
                site.constrain(name, lambda t: called_mw(t) + held_mw[t] <= machine.full_power_mw(block, t))
                site.price_as(name, machine, "max_mw", machine.most_units)
                for role, field in (("turbine", "up_mw"), ("pump", "down_mw")):
                    for rule in self._holders(role, machine.name, field):
                        site.price_as(name, rule, field)
            if machine.is_committed:
                site.price_as(f"{name}_running", machine, "max_mw")
                rating_mw = np.broadcast_to(largest(machine.max_mw), len(site.steps))
                site.constrain(f"{name}_running", lambda t: called_mw(t) <= rating_mw[t] * block.units_on[t])
        limit_m3s = (machine.max_m3s if way > 0 else machine.min_m3s) if _has_head(self.case, machine) else None
        if limit_m3s:
            slope = most_m3s_per_mw(self.case, machine)

            def flow(t: Step) -> Expression:
                room_m3s = way * (limit_m3s * machine.units(block, t) - block.flow_m3s[t])
                return slope * self._shares(site, machine.name, t) <= room_m3s

            site.constrain(f"{name}_flow", flow)
            site.price_as(f"{name}_flow", machine, "max_m3s" if way > 0 else "min_m3s")

    def _keep_water(self, site: Site, name: str, store: Any, fills: bool, moves: list[tuple[Any, str, float]]) -> None:
        block, most, first = site.block(store), store.field("max"), store.scaled(store.initial)
        stored, margin = store.stored(block), self._held("reservoir", store.name, store.content) / store.scale

        def room(t: Step) -> Expression:
            return (store.ceiling(block, t) - stored[t] if fills else stored[t] - store.floor(t)) - margin[t]

        def needed(t: Step) -> Expression:
            return sum(amount / store.scale * self._share(site, rule, its, t) for rule, its, amount in moves)

        if store.cyclic:
            at_first = room(site.steps[-1])
        elif fills and isinstance(most, Size):
            at_first = limit_at(most, block, 0) + store.scaled(0.0) - first
        else:
            at_first = max(store.ceiling(block, 0) - first if fills else first - store.floor(0), 0.0)
        site.express(f"{name}_room", room)
        rooms = getattr(site.block(self.rule), f"{name}_room")
        site.constrain(f"{name}_at_end", lambda t: needed(t) <= rooms[t])
        site.constrain(f"{name}_at_start", lambda t: needed(t) <= site.earlier(rooms, t, at_first))
        for when in ("end", "start"):
            site.price_as(f"{name}_at_{when}", store, f"{'max' if fills else 'min'}_{store.unit}")
        after_first = np.minimum(np.arange(len(site.steps)) + store.cyclic, 1)  # no margin holds the initial content
        for rule in self._holders("reservoir", store.name, store.content):
            site.price_as(f"{name}_at_end", rule, store.content)
            site.price_as(f"{name}_at_start", rule, store.content, after_first / store.scale)

    def _keep_line(self, site: Site, name: str, flow_mw: Any, line: Any) -> None:
        site.constrain(name, lambda t: flow_mw[t] <= line.max_mw[t])
        site.price_as(name, line, "max_mw")

    def _deliver(self, site: Site, name: str, component: Any, flows: dict[str, Any]) -> None:
        """Under a call, what a component takes changes by its own share or offer alone."""
        case, own = self.case, Site(site.builder, component)

        def called_mw(t: Step) -> Expression:
            arriving = sum(line.efficiency * flows[line.name][t] for line in case.into(component, "power"))
            return arriving - sum(flows[line.name][t] for line in case.out_of(component, "power"))

        def rise_mw(t: Step) -> Expression:
            return self.sign * (called_mw(t) - own.power_in(t) + own.power_out(t))

        if not (offering := [rule for rule in self.markets if rule.delivered_to(case) == component.name]):
            site.constrain(name, lambda t: rise_mw(t) + self._shares(site, component.name, t) == 0)
            return
        site.constrain(name, lambda t: rise_mw(t) >= sum(self._offer(site, rule, t) for rule in offering))
        limit = "max_sell_mw" if self.sign > 0 else "max_buy_mw"
        if (most_mw := getattr(component, limit)) is not None:
            site.constrain(f"{name}_limit", lambda t: self.sign * called_mw(t) <= most_mw[t])
            site.price_as(f"{name}_limit", component, limit)

    # The audit

    def audit(self, check: Check) -> None:
        shares = {
            (rule.name, name): check.of(rule)[f"{name}.{self.side}_mw"]
            for rule in self.markets
            for name in rule.machines
        }
        own = [shares[self.rule.name, name] for name in self.rule.machines]
        check.at_most(f"{self.side}_mw", check[f"{self.side}_mw"], sum(own))
        check.at_least(f"the least machine's {self.side}_mw", np.min(own, axis=0), 0)
        by_machine: dict[str, Any] = {}
        for (_, name), share_mw in shares.items():
            by_machine[name] = by_machine.get(name, 0) + share_mw
        for machine in self.machines:
            self._audit_headroom(check, machine, by_machine[machine.name])
        for (name, fills), moves in self._water().items():
            needed = sum(amount * shares[rule.name, its] for rule, its, amount in moves)
            self._audit_water(check, self.case.components[name], fills, needed)
        self._audit_lines(check, by_machine)

    def _audit_headroom(self, check: Check, machine: Any, share_mw: Any) -> None:
        its, what = check.of(machine), f"under a full {self.side} call, {machine.name}'s"
        units, rating_mw = its["units_on"] if machine.is_committed else machine.most_units, machine.rating_mw(its)
        change_mw = share_mw if self._raises(machine) else -share_mw
        most_mw = np.minimum(units * rating_mw, machine.most_units * rating_mw - self._held_mw(machine))
        check.within(f"{what} power", its["power_mw"] + change_mw, units * machine.min_mw, most_mw)
        if _has_head(self.case, machine):
            flow_m3s = its["flow_m3s"] + most_m3s_per_mw(self.case, machine) * change_mw
            least_m3s, most_m3s = (units * limit if limit else None for limit in (machine.min_m3s, machine.max_m3s))
            check.within(f"{what} flow", flow_m3s, least_m3s, most_m3s)

    def _audit_water(self, check: Check, store: Any, fills: bool, needed: Any) -> None:
        its = check.of(store)
        least, most = (np.broadcast_to(limit, check.steps) for limit in store.limits(its))
        room = most - its[store.content] if fills else its[store.content] - least
        room = room - self._held("reservoir", store.name, store.content)
        at_first = max(most[0] - store.initial if fills else store.initial - least[0], 0)
        room = np.minimum(room, check.earlier(room, room[-1] if store.cyclic else at_first))
        what = f"what a full {self.side} call {'adds to' if fills else 'takes from'} {store.name}"
        check.at_most(what, needed, room, store.scale)

    def _audit_lines(self, check: Check, shares_mw: dict[str, Any]) -> None:
        case, under = self.case, f"under a full {self.side} call"
        flows = {name: check[f"{name}.{self.side}_flow_mw"] for name in self.lines}
        for name, line in self.lines.items():
            check.within(f"{under}, the flow on {name}", flows[name], 0, line.max_mw)
        for name, component in case.components.items():
            if not component.has_power:
                continue
            called_mw = sum(line.efficiency * flows[line.name] for line in case.into(component, "power"))
            called_mw = called_mw - sum(flows[line.name] for line in case.out_of(component, "power"))
            rise_mw = self.sign * (called_mw - check.of(name).power_in + check.of(name).power_out)
            offers = [check.of(rule)[f"{self.side}_mw"] for rule in self.markets if rule.delivered_to(case) == name]
            if offers and isinstance(component, Market):
                check.at_least(f"{under}, what reaches {name}", rise_mw, sum(offers))
                least_mw = None if component.max_buy_mw is None else -component.max_buy_mw
                check.within(f"{under}, {name}'s net sale", called_mw, least_mw, component.max_sell_mw)
            else:
                check.equal(f"{under}, the change on {name}'s lines", -rise_mw, shares_mw.get(name, 0))
