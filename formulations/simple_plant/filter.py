from hydromod.formulations.simple_plant.plant import layout_of
from hydromod.operation.strategies.base import Operator
from hydromod.operation.view import View


class Filter(Operator):
    """Pump what the wind gives above the position, and generate what it lacks (Castronuovo and others 2014, eq. 25).

    Prices play no part, and wind is never curtailed while the lines and the market can take it.
    """

    def operate(self, view: View) -> dict[str, float]:
        layout, now = layout_of(view), view.now
        position_mw = view.position_in(layout.market.name, range(now, now + 1))[0]
        return layout.set_points(position_mw - sum(view.wind_mw.values()), now)
