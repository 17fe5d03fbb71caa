"""Fixtures for the Chromium and the Firefox on the PATH."""

import shutil
from contextlib import suppress

import pytest
from browser_actions import TIMEOUT, opened
from page_server import served
from playwright.sync_api import sync_playwright
from random_questions import starter


@pytest.fixture(scope="module")
def downloads(tmp_path_factory):
    return tmp_path_factory.mktemp("downloads")


@pytest.fixture(scope="module", params=["chromium", "firefox"])
def browser(request, downloads):
    name = request.param
    path = shutil.which(name) or pytest.skip(f"{name} is not on the PATH")
    channel = "moz-firefox" if name == "firefox" else None  # the stock build, by WebDriver BiDi
    with sync_playwright() as playwright:
        yield playwright[name].launch(
            executable_path=path, channel=channel, downloads_path=downloads
        )


@pytest.fixture
def tab(browser):
    with served(starter(), time_limit=1e6) as visitor, opened(browser, visitor.url) as tab:
        yield tab


@pytest.fixture
def download(browser, downloads, tmp_path):
    """Press a button, and give the file that the browser saves."""

    def saved(tab, name):
        button, before = tab.get_by_role("button", name=name, exact=True), {*downloads.iterdir()}
        if browser.browser_type.name == "chromium":
            with tab.expect_download() as saving:
                button.click()
            saving.value.save_as(path := tmp_path / saving.value.suggested_filename)
            return path
        button.click()  # Playwright misses Firefox's event for a file that a script has made
        for _ in range(TIMEOUT // 100):
            tab.wait_for_timeout(100)
            new = [*{*downloads.iterdir()} - before]
            with suppress(FileNotFoundError):  # a part file has just been renamed
                if len(new) == 1 and new[0].suffix != ".part" and new[0].stat().st_size:
                    return new[0]
        pytest.fail(f"{name} was not saved")

    return saved
