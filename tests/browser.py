"""Pages in a real Chromium."""

import shutil
from contextlib import contextmanager
from pathlib import Path
from tempfile import TemporaryDirectory

import pytest

# Markup for a page, a plot, TeX, a hover template and a spreadsheet, all in one name.
ODD_NAME = '=<b>A&B</b></script><i id=stray>$x$ %{y} "Río"'

_UNDRAWN = """[...document.querySelectorAll(".plot")].filter((plot) =>
    !plot.querySelector(".js-line[d], .js-fill[d], .point, .hm image, .contourlevel path")).length"""


@contextmanager
def chromium():
    api = pytest.importorskip("playwright.sync_api", reason="playwright is not installed")
    with api.sync_playwright() as playwright:
        found = filter(None, map(shutil.which, ("chromium", "chromium-browser", "google-chrome")))
        program = next(found, playwright.chromium.executable_path)
        if not Path(program).exists():
            pytest.skip("no Chromium: install it, or run `playwright install chromium`")
        with playwright.chromium.launch(executable_path=program) as browser:
            yield browser


@contextmanager
def opened(browser, html, width=1200):
    """A tab with every plot drawn. Leaving it fails on a console error or a request."""
    with TemporaryDirectory() as folder, browser.new_context(viewport={"width": width, "height": 900}) as context:
        file, complaints = Path(folder) / "report.html", []
        file.write_text(html, encoding="utf-8")
        context.set_offline(True)
        tab = context.new_page()
        tab.on("console", lambda message: message.type in ("error", "warning") and complaints.append(message.text))
        tab.on("pageerror", lambda error: complaints.append(str(error)))
        tab.on(
            "request", lambda sent: sent.url.startswith((file.as_uri(), "data:", "blob:")) or complaints.append(sent)
        )
        tab.goto(file.as_uri())
        if tab.locator(".plot").count():
            tab.wait_for_selector("body[data-drawn]", timeout=120_000)
        assert tab.evaluate(_UNDRAWN) == 0, "a plot is empty"
        assert tab.evaluate("document.documentElement.scrollWidth <= innerWidth"), "the page is wider than the screen"
        yield tab
        assert not complaints, complaints


def check_page(html, width=1200):
    """Open a page, check it, and give the text that a reader sees."""
    with chromium() as browser, opened(browser, html, width) as tab:
        return tab.inner_text("body")
