import os
from pathlib import Path

# The tests run in parallel processes already; more threads in each only slow them down.
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")

import pytest
from click.testing import CliRunner
from hypothesis import settings

from agent.cli import main
from tests.programs import PACKAGES, need
from tests.sites import live, rig, site  # noqa: F401

SHARED = Path(__file__).resolve().parents[2] / "shared"

settings.register_profile("seeded", derandomize=True, deadline=None, database=None)
settings.register_profile(
    "fuzz", derandomize=False, deadline=None, database=None, max_examples=1000
)
settings.load_profile("seeded")


def _shared(name, what):
    if not (SHARED / name).is_dir():
        pytest.skip(f"there is no ../shared/{name}, with {what}")
    return SHARED / name


@pytest.fixture(scope="session")
def data():
    """The folder of real public data."""
    return _shared("data", "the public data")


@pytest.fixture(scope="session")
def cases():
    """The folder of difficult inputs, with their right results."""
    return _shared("cases", "the difficult inputs")


@pytest.fixture
def cli():
    """Run a command in this process. A traceback fails the test."""

    def run(*arguments, stdin=None):
        words = [str(argument) for argument in arguments]
        return CliRunner().invoke(main, words, input=stdin, catch_exceptions=False)

    return run


def _skip_if_a_program_is_missing():
    try:
        return (yield)
    except FileNotFoundError as error:
        if error.filename in PACKAGES:
            need(error.filename)
        raise


@pytest.hookimpl(wrapper=True)
def pytest_runtest_setup():
    return (yield from _skip_if_a_program_is_missing())


@pytest.hookimpl(wrapper=True)
def pytest_runtest_call():
    return (yield from _skip_if_a_program_is_missing())


def pytest_sessionfinish(session):
    reporter = session.config.pluginmanager.get_plugin("terminalreporter")
    if os.environ.get("FAIL_ON_SKIP") and reporter and reporter.stats.get("skipped"):
        session.exitstatus = pytest.ExitCode.TESTS_FAILED
