"""A copy of the example models, for an editor to change."""

import shutil

import pytest

from tests.broker import ROOT


@pytest.fixture
def models(tmp_path):
    return shutil.copytree(ROOT / "config/system", tmp_path / "models")
