"""The page kit: charts, tables and plain words, as one HTML file that works offline."""

from hydromod.report.kit import charts
from hydromod.report.kit.page import Page
from hydromod.report.kit.plots import Chart
from hydromod.report.kit.sections import KeyFigure, Section, Table
from hydromod.report.kit.timelines import Panel, timeline
from hydromod.report.output.folder import plain, save_study
from hydromod.report.text import number

__all__ = [
    "Chart",
    "KeyFigure",
    "Page",
    "Panel",
    "Section",
    "Table",
    "charts",
    "number",
    "plain",
    "save_study",
    "timeline",
]
