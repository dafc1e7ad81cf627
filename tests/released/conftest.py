import json
import shutil
from pathlib import Path

import pytest

FIXTURES = Path(__file__).with_name("fixtures")


@pytest.fixture(autouse=True)
def _in_a_copy_of_the_fixtures(tmp_path, monkeypatch):
    shutil.copytree(FIXTURES, tmp_path, dirs_exist_ok=True)
    monkeypatch.chdir(tmp_path)


@pytest.fixture(scope="session")
def recorded():
    return json.loads((FIXTURES / "interface.json").read_text())


@pytest.fixture(scope="session")
def results():
    return json.loads((FIXTURES / "results.json").read_text())
