"""Seeded small rivers that use every shipped part with a nonlinear law."""

import numpy as np

import hydromod as hm

G = 0.00981


def random_river(seed, steps=None):
    rng = np.random.default_rng(seed)
    between, steps = rng.uniform, steps or int(rng.integers(2, 6))

    def sometimes(chance=0.35, **fields):
        return fields if rng.random() < chance else {}

    plant = hm.Plant(hm.Time(steps=steps, step=str(rng.choice(["1h", "30min", "3h"]))))
    plant.add(hm.River("sea", level_m=between(0, 2, steps)), hm.Market("spot", price=between(-25, 110, steps)))
    count = int(rng.integers(1, 3))
    for number in reversed(range(count)):
        lake, below = f"lake {number}", "sea" if number == count - 1 else f"lake {number + 1}"
        low_m, max_m3 = 90.0 * (count - number), between(1e5, 8e5) * rng.choice([1, 1, 1, 1e4])
        fields = {"cyclic": True} if rng.random() < 0.2 else {"initial_m3": between(0.2, 0.9) * max_m3}
        fields |= {"inflow_m3s": between(0, 6, steps), "head_at": str(rng.choice(["start", "mid", "end"]))}
        level_m, rise_m = _level(rng, low_m, max_m3)
        plant.add(hm.Reservoir(lake, max_m3=max_m3, level_m=level_m, final_value_per_m3=between(0, 0.03), **fields))
        plant.water(f"{lake} -> {below}", **sometimes(max_m3s=between(10, 60)))
        intake, outlet = lake, below
        if rng.random() < 0.4:
            plant.add(hm.Tunnel(f"pipe {number}", loss_m_per_m3s2=between(0, 0.02)))
            plant.add(hm.Junction(intake := f"fork {number}", **sometimes(inflow_m3s=between(0, 3))))
            plant.water(f"{lake} -> pipe {number} -> {intake}")
        if rng.random() < 0.5:
            backwater = below != "sea" and rng.random() < 0.5
            floor_m = low_m - 90 + between(0, 12)
            points = {"points": [[0, floor_m], [8, floor_m + between(1, 3)], [60, floor_m + between(3, 6)]]}
            curve = points if rng.random() < 0.5 else {"polynomial": [floor_m, between(0, 0.1), between(0, 0.002)]}
            plant.add(hm.Tailrace(outlet := f"tail {number}", level_m=curve, backwater=backwater))
            late = sometimes(delay=str(rng.choice(["1h", "100min"])), in_transit_m3s=between(0, 5), counts_at_end=True)
            plant.water(f"{outlet} -> {below}", max_m3s=90, **late)
            weir = {"overflow": [[low_m + 0.7 * rise_m, 0], [low_m + 1.1 * rise_m, 12]], "gated": rng.random() < 0.5}
            if rng.random() < 0.6:
                plant.water(f"{lake} -> {outlet}", **sometimes(0.5, **weir))
        for unit in (f"turbine {number} {letter}" for letter in "ab"[: rng.integers(1, 3)]):
            plant.add(hm.Turbine(unit, **_machine(rng, sometimes)))
            plant.water(f"{intake} -> {unit} -> {outlet}").power(f"{unit} -> spot")
        if rng.random() < 0.5:
            plant.add(hm.Pump(unit := f"pump {number}", **_machine(rng, sometimes)))
            plant.water(f"{below} -> {unit} -> {intake}").power(f"spot -> {unit}")
        if rng.random() < 0.15 and "cyclic" not in fields:
            plant.add(hm.Ramp(f"ramp {number}", component=lake, down_m_per_hour=between(0.3, 2)))
    return plant


def _level(rng, low_m, max_m3):
    rise_m, middle = rng.uniform(3, 30), rng.uniform(0.3, 0.8)
    forms = [
        {"points": [[0, low_m], [max_m3, low_m + rise_m]]},
        {"points": [[0, low_m], [0.4 * max_m3, low_m + middle * rise_m], [max_m3, low_m + rise_m]]},
        {"polynomial": [low_m, 1.7 * rise_m / max_m3, -1.0 * rise_m / max_m3**2, 0.3 * rise_m / max_m3**3]},
    ]
    return forms[rng.integers(3)], rise_m


def _machine(rng, sometimes):
    between = rng.uniform
    most, rating_mw = between(8, 14), between(7, 14)

    def curve(shift=0.0):
        return [
            [0, between(0.3, 0.7)],
            [0.3 * most, 0.72 + shift],
            [0.7 * most, 0.9 + shift],
            [most, between(0.8, 0.9)],
        ]

    efficiency = [
        0.88,
        0.88,
        {"points": curve()},
        {"polynomial": [0.5, 1.1 / most, -0.75 / most**2]},
        {"by_head": {70: curve(), 95: curve(0.04), 110: curve(0.02)}},
        {"polynomial": [[0.4, 0.001], [1.0 / most], [-0.7 / most**2]]},
    ][rng.integers(6)]
    fields = {"max_mw": rating_mw, "max_m3s": most, "efficiency": efficiency, "count": int(rng.integers(1, 4))}
    generator = {"points": [[0.1 * rating_mw, 0.93], [0.6 * rating_mw, 0.975], [rating_mw, 0.97]]}
    for more in (
        sometimes(min_m3s=between(0.2, 0.6) * most),
        sometimes(min_mw=between(0.2, 0.6) * rating_mw, start_cost=between(0, 60)),
        sometimes(friction_m_per_m3s2=between(0, 0.006)),
        sometimes(0.2, tailwater_rise_m_per_m3s=between(0, 0.1)),
        sometimes(0.2, unit_friction_m_per_m3s2=between(0, 0.02)),
        sometimes(0.2, generator_efficiency=generator if rng.random() < 0.6 else 0.97),
        sometimes(0.1, forbidden_mw=[[0.65 * rating_mw, 0.75 * rating_mw]]),
    ):
        fields |= more
    return fields
