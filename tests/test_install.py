"""The package works away from the checkout, and its public API is what it was."""

import json
import os
import subprocess
import sys
import sysconfig
from pathlib import Path

import pytest

import agent

ROOT = Path(__file__).parents[1]
SOURCES = ("agent", "precomputed_tables", "pyproject.toml", "README.md")


def run(*command, **options):
    done = subprocess.run(command, capture_output=True, text=True, check=False, **options)
    assert done.returncode == 0, done.stderr
    return done.stdout


def wheel(folder):
    """Built from the source archive, so that both are shown to be whole."""
    run(sys.executable, "-m", "build", "--no-isolation", "--outdir", folder / "dist", ROOT)
    return next(folder.glob("dist/*.whl"))


def git_url(folder):
    git = ("git", f"--git-dir={folder / 'origin.git'}", "-c", "user.name=t", "-c", "user.email=t@t")
    run(*git, "init", "--bare")
    run(*git, f"--work-tree={ROOT}", "add", *SOURCES, cwd=ROOT)
    run(*git, f"--work-tree={ROOT}", "commit", "-m", "Test", cwd=ROOT)
    return f"git+{(folder / 'origin.git').as_uri()}"


@pytest.mark.parametrize("source", [wheel, git_url])
def test_the_installed_demo_shows_the_three_alarms(source, tmp_path):
    target = tmp_path / "installed"
    options = ("--no-deps", "--no-index", "--no-build-isolation", "--target", target)
    run(sys.executable, "-m", "pip", "install", *options, source(tmp_path))
    pages = {path.relative_to(ROOT) for path in (ROOT / "agent/web/static").rglob("*.*")}
    assert len(pages) > 20
    assert {path for path in pages if not (target / path).is_file()} == set()
    # A bare environment, where the dependencies are on the path but not the editable checkout.
    run(sys.executable, "-m", "venv", "--without-pip", tmp_path / "venv")
    env = os.environ | {"PYTHONPATH": os.pathsep.join([str(target), sysconfig.get_path("purelib")])}
    command = (tmp_path / "venv/bin/python", target / "bin/navaid-agent", "demo", "--json")
    events = [json.loads(line) for line in run(*command, cwd=tmp_path, env=env).splitlines()]
    assert [(event["alarm"], event["state"]) for event in events] == [
        (alarm, "raised") for alarm in ("failure_rate", "drift", "risk", "limit")
    ]


def test_the_public_api_keeps_its_names():
    released = {"Event", "Failure", "InputError", "Inspection", "Reading", "Replay"}
    assert set(agent.__all__) >= released | {"load_site", "replay"}
    assert all(callable(getattr(agent, name)) for name in agent.__all__)


def test_a_command_whose_extra_is_missing_says_what_to_install():
    script = "import sys; sys.modules['amqtt'] = None; from agent.cli import main; main(['demo'])"
    done = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True)
    assert done.returncode == 1
    assert "navaid-agent[demo]" in done.stderr
