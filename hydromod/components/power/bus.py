from hydromod.core import Block, Case, Check, Component, Site, Solved
from hydromod.spec import Array


class Bus(Component):
    """A junction of power lines.

    arriving[t] = leaving[t]
    """

    takes = gives = ("power",)
    passes_power = True

    @property
    def has_power(self) -> bool:
        return False

    def build(self, block: Block, site: Site) -> None:
        site.constrain("balance", lambda t: site.power_in(t) == site.power_out(t))

    def schedule(self, solved: Solved) -> dict[str, Array]:
        return {}

    def audit(self, check: Check) -> None:
        check.equal("the power leaving", check.power_out, check.power_in)

    def most_given_mw(self, case: Case) -> float:
        return 0.0

    def most_taken_mw(self, case: Case) -> float:
        return 0.0
