"""Making both tables, and writing them so that no reader meets half of one."""

import tempfile
from pathlib import Path

import numpy as np

from agent.calibrate.cusum_table import make_cusum_table
from agent.calibrate.trend_table import make_trend_table
from agent.calibrate.workers import Progress
from agent.core.errors import InputError
from agent.detect.stats.tables import CUSUM_FILE, TREND_FILE


def make_tables(folder: Path, seed: int, progress: Progress, effort: float = 1.0) -> list[Path]:
    """Write the tables into `folder`, replacing earlier ones only when both are finished."""
    try:
        folder.mkdir(parents=True, exist_ok=True)
        # Find out now, and not after minutes of work, whether the folder can be written.
        tempfile.TemporaryFile(dir=folder).close()
    except OSError as error:
        raise InputError(
            f"cannot be written ({error.strerror}); name another folder with --out", file=folder
        ) from None
    origin = [
        f"# command: navaid-agent calibrate tables --seed {seed}",
        f"# seed: {seed} (numpy {np.__version__})",
    ]
    tables = {
        CUSUM_FILE: make_cusum_table(seed),
        TREND_FILE: make_trend_table(seed, progress, effort),
    }
    with tempfile.TemporaryDirectory(dir=folder, prefix=".unfinished-") as drafts:
        for name, (title, *lines) in tables.items():
            text = "\n".join([title, *origin, *lines, ""])
            Path(drafts, name).write_text(text, encoding="utf-8", newline="\n")
        return [Path(drafts, name).replace(folder / name) for name in tables]
