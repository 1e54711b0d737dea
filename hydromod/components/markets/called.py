"""Reserve that the grid's operator calls, as the market that meters it sees it."""

from typing import NamedTuple

from hydromod.core import Case, Component, Rule
from hydromod.spec import Array


class Answer(NamedTuple):
    """A machine's share of one offer that is called."""

    rule: str
    sign: int  # 1 for up, and −1 for down
    called: Array  # how much of the share, from 0 to 1
    variable: str  # the share, on the rule's block
    column: str


class CallsEnergy(Rule, abstract=True):
    """A rule whose `called_mw`, an expression of its block and a column, moves a market's position. Up is positive."""

    holds_when_called = False

    def calls_at(self, case: Case) -> str | None:
        """The market's name, or None if nothing is ever called."""
        raise NotImplementedError

    def answers_of(self, machine: str) -> list[Answer]:
        raise NotImplementedError

    def most_called_mw(self, case: Case, swing_mw: Array) -> Array:
        """In either direction, where the net sale can change by at most `swing_mw`."""
        raise NotImplementedError


def callers(case: Case, market: Component) -> list[CallsEnergy]:
    return [
        rule for rule in case.rules.values() if isinstance(rule, CallsEnergy) and rule.calls_at(case) == market.name
    ]


def answers(case: Case, machine: Component) -> list[Answer]:
    rules = (rule for rule in case.rules.values() if isinstance(rule, CallsEnergy))
    return [answer for rule in rules for answer in rule.answers_of(machine.name)]
