"""`make test` says what it cannot install, and the tests concerned are skipped."""

import os
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[1]


@pytest.mark.parametrize(
    ("present", "reason"), [((), "no apt"), (("apt-get",), "there is no sudo")]
)
def test_the_set_up_names_what_it_cannot_install_and_goes_on(tmp_path, present, reason):
    for name in ("id", *present):
        (tmp_path / name).write_text("#!/bin/sh\necho 1000\n")
        (tmp_path / name).chmod(0o755)
    (tmp_path / "list").write_text("# A comment\nid coreutils\nfirst absent\nsecond absent\n")
    done = subprocess.run(
        [ROOT / ".ci/install", tmp_path / "list"],
        env={"PATH": str(tmp_path), "PYTHON": sys.executable},
        capture_output=True,
        text=True,
        check=True,
    )
    assert done.stderr.startswith("Cannot install absent: ")
    assert reason in done.stderr


@pytest.mark.parametrize(("strict", "code"), [("", 0), ("1", 1)])
def test_a_missing_program_is_a_skip_which_fails_only_in_ci(tmp_path, strict, code):
    tests = tmp_path / "tests"
    tests.mkdir()
    for module in (ROOT / "tests").glob("*.py"):
        if not module.name.startswith("test_"):
            shutil.copy(module, tests)
    (tests / "programs.txt").write_text("absent-program its-package\n")
    (tests / "test_it.py").write_text(
        "import subprocess\ndef test_it(): subprocess.run(['absent-program'])\n"
    )
    done = subprocess.run(
        [sys.executable, "-m", "pytest", "-rs"],
        cwd=tmp_path,
        env=os.environ | {"FAIL_ON_SKIP": strict},
        capture_output=True,
        text=True,
    )
    assert done.returncode == code, done.stdout
    assert "it is in the Debian package its-package" in done.stdout
