"""Finds the programs of programs.txt."""

import os
import shutil
from pathlib import Path
from unittest import SkipTest

_LINES = Path(__file__).with_name("programs.txt").read_text().splitlines()
PACKAGES = dict(line.split()[:2] for line in _LINES if line and not line.startswith("#"))


def need(program):
    """The program's path. Without it, the test is skipped.

    A test that starts a listed program by its bare name need not ask: conftest.py skips it.
    """
    package = PACKAGES[program]
    # Debian keeps servers in /usr/sbin, which is not on an ordinary user's path.
    path = shutil.which(program, path=f"{os.environ['PATH']}:/usr/sbin")
    if path is None:
        # pytest takes this for a skip, and the benchmarks do not have pytest.
        raise SkipTest(f"{program} is not installed; it is in the Debian package {package}")
    return path
