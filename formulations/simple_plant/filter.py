from hydromod.components import Load
from hydromod.formulations.simple_plant.plant import SimplePlant, layout_of
from hydromod.operation.strategies.base import Operator
from hydromod.operation.view import View


class Filter(Operator):
    """Pump what the wind gives above the position, and generate what it lacks (Castronuovo and others 2014, eq. 25).

    On an island, the load takes the position's place, and thermal units cover what the store cannot. Prices play no
    part, and wind is never curtailed while the lines and the market can take it.
    """

    def operate(self, view: View) -> dict[str, float]:
        now, parts = range(view.now, view.now + 1), view.plant.components.values()
        loads = [part.name for part in parts if isinstance(part, Load)]
        if loads and not any(part.sale_price() is not None for part in parts):
            layout = SimplePlant(view.plant, is_island=True)
            wanted_mw = sum(view.expected(name, "demand_mw", now)[0] for name in loads)
        else:
            layout = layout_of(view)
            wanted_mw = view.position_in(layout.market.name, now)[0]
        return layout.set_points(wanted_mw - sum(view.wind_mw.values()), view.now)
