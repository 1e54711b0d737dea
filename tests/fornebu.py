"""A watercourse in SHOP's format, restated as a plant for a week. Its four days of series are repeated."""

import numpy as np
import pandas as pd
import yaml

import hydromod as hm

STEPS = 168


def hourly(series):
    stamps = pd.date_range("2022-03-27 22:00", periods=96, freq="h")
    return np.resize(pd.Series(series).reindex(stamps, method="ffill").to_numpy(float), STEPS)


def points(curve, x_scale=1.0, y_scale=1.0):
    return [[x * x_scale, y * y_scale] for x, y in zip(curve["x"], curve["y"], strict=True)]


class Watercourse:
    def __init__(self, path):
        data = yaml.load(path.read_text(), getattr(yaml, "CSafeLoader", yaml.SafeLoader))
        self.model, self.links = data["model"], data["connections"]
        self.plant = hm.Plant(hm.Time(steps=STEPS), "Fornebu")
        self.plant.add(hm.River("sea"), hm.Market("spot", price=hourly(self.model["market"]["Dayahead"]["sale_price"])))
        for name, fields in self.model["reservoir"].items():
            self.add_lake(name, fields)
        for name in self.model["junction"]:
            creek = self.model["creek_intake"].get(name)
            inflow_m3s = 0 if creek is None else hourly(creek["inflow"]).clip(max=creek.get("max_inflow"))
            self.plant.add(hm.Junction(name, inflow_m3s=inflow_m3s))
        for name, fields in self.model["plant"].items():
            self.add_station(name, fields)
        for link in (
            it for it in self.links if it.get("to_type") == "junction" and it["from_type"] in ("junction", "reservoir")
        ):
            loss = self.model["junction"][link["to"]][f"loss_factor_{link['order'] + 1}"]
            self.add_tunnel(link["from"], link["to"], loss)
        for link in (
            it for it in self.links if it["to"] in self.model["gate"] and it["from"] in self.model["reservoir"]
        ):
            self.add_gate(link)

    def below(self, name):
        onward = (it for it in self.links if it["from"] == name and it["connection_type"] == "connection_standard")
        return next((it["to"] for it in onward), "sea")

    def add_lake(self, name, fields):
        """One with no start is half full. Water is worth its energy value times its fall to the lowest lake."""
        volumes_hm3, levels_m = fields["vol_head"]["x"], fields["vol_head"]["y"]
        start_hm3 = fields.get("start_vol", fields["max_vol"] / 2)
        start_hm3 = np.interp(fields["start_head"], levels_m, volumes_hm3) if "start_head" in fields else start_hm3
        fall_m = fields["hrl"] - self.model["reservoir"]["Rullsvatn"]["hrl"]
        lake = hm.Reservoir(
            name,
            max_m3=1e6 * (volumes_hm3[-1] if "flow_descr" in fields else fields["max_vol"]),
            initial_m3=1e6 * start_hm3,
            inflow_m3s=hourly(fields["inflow"]),
            level_m={"points": points(fields["vol_head"], 1e6)},
            final_value_per_m3=fields["energy_value_input"] * 0.85 * 0.00981 * fall_m / 3600,
        )
        self.plant.add(lake)
        for side in (side for side in ("min", "max") if f"tactical_limit_{side}" in fields):
            limit = {f"{side}_m3": 1e6 * hourly(fields[f"tactical_limit_{side}"])}
            cost = hourly(fields[f"tactical_cost_{side}"])[0] / 1e6
            self.plant.add(hm.SoftLevel(f"{name} {side}", reservoir=name, cost_per_m3_hour=cost, **limit))

    def add_tunnel(self, before, after, loss):
        self.plant.add(hm.Tunnel(name := f"{before} to {after}", loss_m_per_m3s2=loss))
        self.plant.water(f"{before} -> {name} -> {after}")

    def add_station(self, name, fields):
        upper = next(it["from"] for it in self.links if it["to"] == name)
        lower, fork, outlet = self.below(name), f"{name} fork", f"{name} outlet"
        self.plant.add(
            hm.Junction(fork),
            hm.Tailrace(outlet, level_m=fields["outlet_line"], backwater=lower in self.model["reservoir"]),
        )
        self.plant.water(f"{outlet} -> {lower}")
        self.add_tunnel(upper, fork, fields["main_loss"][0])
        for number, loss in enumerate(fields["penstock_loss"], 1):
            self.plant.add(hm.Junction(f"{name} {number}"))
            self.add_tunnel(fork, f"{name} {number}", loss)
        self.plant.add(hm.Bus(name)).power(
            f"{name} -> spot", max_mw=hourly(fields["max_p_constr"]) if "max_p_constr" in fields else None
        )
        for unit in (it["to"] for it in self.links if it["from"] == name and it.get("to_type") == "generator"):
            self.add_unit(unit, its := self.model["generator"][unit])
            self.plant.water(f"{name} {its['penstock']} -> {unit} -> {outlet}").power(f"{unit} -> {name}")

    def add_unit(self, name, fields):
        curves = fields["turb_eff_curves"]
        unit = hm.Turbine(
            name,
            min_mw=hourly(fields["min_p_constr"]).max() if "min_p_constr" in fields else fields["p_min"],
            max_mw=hourly(fields["max_p_constr"]) if "max_p_constr" in fields else fields["p_max"],
            min_m3s=min(curve["x"][0] for curve in curves),
            max_m3s=max(curve["x"][-1] for curve in curves),
            available=1 - hourly(fields["maintenance_flag"]),
            start_cost=hourly(fields["startcost"]),
            efficiency={"by_head": {curve["ref"]: points(curve, 1, 0.01) for curve in curves}},
            generator_efficiency={"points": points(fields["gen_eff_curve"], 1, 0.01)},
        )
        self.plant.add(unit)

    def add_gate(self, link):
        """Two gates between the same lakes need a junction in one of them."""
        lake, gate = link["from"], link["to"]
        if link["connection_type"] == "connection_spill":
            self.plant.water(
                f"{lake} -> {self.below(gate)}", overflow=points(self.model["reservoir"][lake]["flow_descr"])
            )
        elif (most_m3s := hourly(self.model["gate"][gate]["max_flow"])).any():
            self.plant.add(hm.Junction(gate)).water(f"{lake} -> {gate}", max_m3s=most_m3s).water(
                f"{gate} -> {self.below(gate)}"
            )
