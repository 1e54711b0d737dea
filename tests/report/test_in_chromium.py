import numpy as np
import pandas as pd
import pytest
from browser import ODD_NAME, chromium, opened

from hydromod.report import KeyFigure, Page, Panel, Section, Table, timeline
from hydromod.report.kit import charts

HOURS = pd.date_range("2025-06-01", periods=48, freq="h", tz="Europe/Madrid")
WAVE = np.sin(np.arange(48) / 4)


def every_part(name="farm"):
    power = Panel(name, "MW", lines={name: WAVE}, areas={"net": WAVE, "base": 1}, bands={"range": (WAVE - 1, WAVE + 1)})
    parts = [
        name,
        timeline(name, HOURS, power, Panel("Price", "EUR/MWh", lines={"spot": 50 + WAVE})),
        timeline("Levels", HOURS, Panel("Energy", "MWh", lines={"upper": WAVE.cumsum()}, at="end")),
        charts.bars("Money", [name, "b"], [3, -1], "Profit (EUR)"),
        charts.histogram("Spread", {name: WAVE, "b": WAVE / 2}, "Profit (EUR)", marks={"mean": 0}),
        charts.xy("Trade", name, name, lines={name: (WAVE, WAVE)}, points={"b": (WAVE, -WAVE)}),
        charts.heatmap("Grid", [0.1, 0.2], [name, "b"], [[1, 2], [np.nan, 4]], name, name, name),
        Table(pd.DataFrame({name: [name], "Profit (EUR)": [1234.5]}), name, name),
    ]
    figures = [KeyFigure(name, name, name, name)]
    return Page(name, name, figures, [Section(name, *parts)], name, name, name, warnings=[name])


@pytest.fixture(scope="module")
def browser():
    with chromium() as browser:
        yield browser


def ranges(tab):
    return tab.evaluate("[...document.querySelectorAll('.plot')].map((plot) => plot._fullLayout.xaxis.range)")


def middle(tab, place):
    area = tab.locator(".plot .nsewdrag").nth(place)
    area.scroll_into_view_if_needed()
    box = area.bounding_box()
    return box["x"] + box["width"] / 2, box["y"] + box["height"] / 2


@pytest.mark.slow
def test_dragging_zooms_every_timeline_and_a_double_click_goes_back(browser):
    with opened(browser, every_part().html()) as tab:
        for plot in tab.locator(".plot").all():
            toolbar, data = (plot.locator(part).bounding_box() for part in (".modebar", ".nsewdrag"))
            assert toolbar["y"] + toolbar["height"] <= data["y"], "the toolbar covers data"
        before, (x, y) = ranges(tab), middle(tab, 1)
        tab.mouse.move(x, y)
        tab.mouse.down()
        tab.mouse.move(x + 200, y, steps=4)
        tab.mouse.up()
        tab.locator(".plot").nth(2).get_by_text("Jun 1").wait_for(state="detached")
        zoomed = ranges(tab)
        assert zoomed[0] == zoomed[1] == zoomed[2]
        assert abs(pd.Timestamp(zoomed[0][0]) - pd.Timestamp("2025-06-02")) < pd.Timedelta("10min")
        assert zoomed[3:] == before[3:]
        tab.mouse.dblclick(*middle(tab, 2), delay=20)
        tab.wait_for_selector(".plot >> nth=0 >> text=Jun 1")
        assert {tuple(map(pd.Timestamp, ends)) for ends in ranges(tab)[:3]} == {
            tuple(pd.to_datetime(["2025-06-01", "2025-06-03"]))
        }

        lines = tab.locator(".plot").nth(1).locator(".js-line")
        assert lines.count() == 1
        tab.get_by_role("button", name="spot").click()
        lines.wait_for(state="detached")


def test_names_stay_text_on_a_phone_and_in_print(browser):
    with opened(browser, every_part(ODD_NAME).html(), width=380) as tab:
        assert tab.title() == tab.inner_text("h1") == tab.inner_text("td") == ODD_NAME
        assert ODD_NAME in tab.locator(".legend button").all_inner_texts()
        assert tab.text_content(".ytitle") == f"{ODD_NAME} (MW)"
        tab.mouse.move(*middle(tab, 0))
        tab.wait_for_selector(".hoverlayer .legendtext")
        assert any(ODD_NAME in text for text in tab.locator(".hoverlayer .legendtext").all_text_contents())
        assert tab.locator("#stray").count() == 0
        assert tab.pdf(format="A4").startswith(b"%PDF")
        assert max(tab.evaluate("[...document.querySelectorAll('.main-svg')].map((svg) => svg.clientWidth)")) <= 380


@pytest.mark.slow
def test_a_page_draws_inside_a_notebook_frame(browser):
    with opened(browser, f"<link rel=icon href=data:,>{every_part()._repr_html_()}") as tab:
        frame = tab.frame_locator("iframe")
        frame.locator("body[data-drawn]").wait_for()
        assert frame.locator(".plot .js-line").count() >= 4
