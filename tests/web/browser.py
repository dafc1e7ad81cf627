"""The system's Chromium through Playwright, for tests and benchmarks."""

from contextlib import contextmanager

from playwright.sync_api import expect, sync_playwright

from tests.programs import need

PHONE = {"width": 375, "height": 750}
DESKTOP = {"width": 1280, "height": 860}

expect.set_options(timeout=30_000)


@contextmanager
def chromium():
    program = need("chromium")
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=program, args=["--disable-gpu"])


@contextmanager
def open_page(browser, **options):
    """Gives a tab, and the list of its errors. A refused request is not one."""
    errors = []

    def note(message):
        if message.type == "error" and not message.text.startswith("Failed to load resource"):
            errors.append(message.text)

    with browser.new_context(viewport=DESKTOP, **options) as context:
        tab = context.new_page()
        tab.on("pageerror", lambda error: errors.append(error.stack))
        tab.on("console", note)
        yield tab, errors


def assert_accessible(page):
    """axe finds nothing, and nothing sticks out sideways: light and wide, then dark and narrow."""
    from axe_playwright_python.sync_playwright import Axe

    for scheme, size in (("dark", PHONE), ("light", DESKTOP)):
        page.emulate_media(color_scheme=scheme)
        page.set_viewport_size(size)
        results = Axe().run(page, options={"resultTypes": ["violations"], "preload": False})
        assert results.violations_count == 0, results.generate_report()
        assert page.evaluate("document.documentElement.scrollWidth") <= size["width"]
