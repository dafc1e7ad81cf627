"""Fixtures for the servers as real processes, and for Chromium."""

from contextlib import ExitStack

import pytest

from tests.web.browser import chromium, open_page
from tests.web.servers import Server


@pytest.fixture
def serve(tmp_path):
    """Starts `navaid-agent` with these arguments, on a free loopback port."""
    with ExitStack() as stack:
        yield lambda *words, **options: stack.enter_context(Server(tmp_path, *words, **options))


@pytest.fixture(scope="module")
def browser():
    # Not for the whole session: Playwright's event loop would be in the way of other tests'.
    with chromium() as started:
        yield started


@pytest.fixture
def page(browser):
    """A tab. An error in a script, or a breach of the content security policy, fails the test."""
    with open_page(browser) as (tab, errors):
        yield tab
    assert errors == []
