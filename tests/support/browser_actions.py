"""Helpers that use the page in a browser as a user would."""

import threading
from contextlib import contextmanager

from page_server import served, table_of
from paper_problems import ROOT
from playwright.sync_api import expect

import mrpopt

TIMEOUT = 300_000  # ms. On a busy machine, the first answer compiles the solver for minutes.
STARTER = ROOT / "mrpopt/problem/starter.toml"
expect.set_options(timeout=TIMEOUT)


@contextmanager
def opened(browser, url, width=1280, locale="en-GB"):
    """A tab, in which no script may fail, and nothing may be asked of another address."""
    with browser.new_context(viewport={"width": width, "height": 900}, locale=locale) as context:
        tab, faults, asked = context.new_page(), [], []
        tab.set_default_timeout(TIMEOUT)
        tab.on("pageerror", lambda error: faults.append(error))
        tab.on("console", lambda x: "Content Security" in x.text and faults.append(x.text))
        tab.on("request", lambda request: asked.append(request.url))
        tab.goto(url)
        yield answered(tab)
    assert faults == []
    assert all(address.startswith(url) for address in asked)


def answered(tab):
    tab.wait_for_selector("#answer[aria-busy=false]", state="attached")
    return tab


def field(tab, key):
    return tab.locator(f"#inputs [name='{key}']")


def enter(tab, edits):
    """Change some fields in one go, whether or not they are in view."""
    script = """(edits) => Object.entries(edits).forEach(([name, value]) => {
      const box = Object.assign(document.forms.inputs.elements[name], { value });
      box.dispatchEvent(new Event("input", { bubbles: true }));
    })"""
    tab.evaluate(script, edits)


def table(tab, place):
    return table_of(answered(tab).inner_html(place))


def drawn(tab, place):
    return answered(tab).locator(f"{place} .chart").evaluate("(chart) => chart.data")


@contextmanager
def starter_tab(browser, **options):
    """A tab on the model that `mrpopt serve` opens by default."""
    with served(mrpopt.load(STARTER)) as visitor, opened(browser, visitor.url, **options) as tab:
        yield tab


def press(tab, name):
    tab.get_by_role("button", name=name, exact=True).click()


@contextmanager
def holding_back(monkeypatch, module, name):
    """Make the next call of one of the server's functions wait until the block ends.

    It yields a function that waits for that call to begin. The block ends once it has returned.
    """
    function = getattr(module, name)
    begun, freed, returned = threading.Event(), threading.Event(), threading.Event()

    def late(*arguments, **options):
        if begun.is_set():
            return function(*arguments, **options)
        begun.set()
        freed.wait()
        try:
            return function(*arguments, **options)
        finally:
            returned.set()

    monkeypatch.setattr(module, name, late)
    try:
        yield lambda: begun.wait(TIMEOUT / 1000)
    finally:
        freed.set()
    assert returned.wait(TIMEOUT / 1000)
