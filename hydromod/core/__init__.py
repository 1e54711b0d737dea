"""What every part stands on: its base class, and what it is given to build a block and audit a schedule."""

from hydromod.core.case import Case
from hydromod.core.check import Check
from hydromod.core.part import Block, Component, Expression, Name, Part, Quantity, Rule, Step
from hydromod.core.schedule_view import Columns, ScheduleView
from hydromod.core.site import Site
from hydromod.core.solved import Solved

__all__ = [
    "Block",
    "Case",
    "Check",
    "Columns",
    "Component",
    "Expression",
    "Name",
    "Part",
    "Quantity",
    "Rule",
    "ScheduleView",
    "Site",
    "Solved",
    "Step",
]
