"""Chromium with the network off, for the what-if page's benchmark and its tests."""

import os
import shutil
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from playwright.sync_api import sync_playwright


def chromium() -> str | None:
    """The browser that ``GROWINV_TEST_BROWSER`` names, or else one that is on the PATH."""
    if named := os.environ.get("GROWINV_TEST_BROWSER"):
        return shutil.which(named) or named
    return next(
        filter(None, map(shutil.which, ("chromium", "chromium-browser", "google-chrome"))), None
    )


@contextmanager
def launched() -> Iterator[Any]:
    with sync_playwright() as driver:
        browser = driver.chromium.launch(executable_path=chromium(), args=["--disable-quic"])
        yield browser
        browser.close()


def opened(browser: Any, path: Path, width: int = 1280, height: int = 900) -> Any:
    """The page, once its break-evens are marked."""
    page = browser.new_page(offline=True, viewport={"width": width, "height": height})
    page.goto(path.absolute().as_uri())
    page.wait_for_selector("#inputs[aria-busy=false]")
    return page
