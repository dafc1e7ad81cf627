"""`replay` of simulated minute readings, beside reading them with `csv`, `fromisoformat`, `float`.

Times are processor time, the least of a few runs that take turns.
"""

import csv
import os
import random
import subprocess
import sys
import tempfile
import time
from collections import deque
from datetime import UTC, datetime, timedelta
from functools import partial
from pathlib import Path
from zoneinfo import ZoneInfo

from agent.files.options import ReadOptions
from agent.files.readings import read_readings
from benchmarks._common import print_table

YEAR_ROWS = 525_600
REPEATS = 3
KYIV = ZoneInfo("Europe/Kyiv")
FORMS = {
    "ISO 8601, UTC": (UTC, ",", "%Y-%m-%dT%H:%M:%SZ"),
    "ISO 8601, local time": (KYIV, ",", "%Y-%m-%d %H:%M:%S"),
    "Unix seconds": (UTC, ",", None),
    "`21.12.2026 14:05;0,0012`, local time": (KYIV, ";", "%d.%m.%Y %H:%M"),
    "`12/21/2026 02:05 PM`": (UTC, ",", "%m/%d/%Y %I:%M %p"),
}
SITE = """
site: bench
detectors:
  given:
    <<: &course
      kind: drift
      topic: course
      sample_every: 1min
      false_alarm_every: 1y
      nominal: 0
      limits: {lower: -0.015, upper: 0.015}
      maintenance_time: 8h
    sigma: 0.0004
  learned: {<<: *course, learn_for: 14d}
"""
# A child's rusage counts its parent's memory too, so it reports its own high-water mark.
REPLAY = """
import atexit, sys
from agent.cli import main
atexit.register(lambda: print(open("/proc/self/status").read()))
main(["replay", *sys.argv[1:]])
"""


def write(path, rows, zone=UTC, delimiter=",", pattern="%Y-%m-%dT%H:%M:%SZ"):
    noise, start = random.Random(1), datetime(2026, 1, 1, tzinfo=UTC)
    with path.open("w") as file:
        file.write(f"time{delimiter}value\n")
        for minute in range(rows):
            moment = (start + timedelta(minutes=minute)).astimezone(zone)
            stamp = moment.strftime(pattern) if pattern else int(moment.timestamp())
            value = f"{noise.gauss(0, 0.0004):.6f}".replace(".", "," if delimiter == ";" else ".")
            file.write(f"{stamp}{delimiter}{value}\n")
    return path


def peer(path):
    with path.open(newline="") as file:
        rows = csv.reader(file)
        next(rows)
        for stamp, value in rows:
            datetime.fromisoformat(stamp), float(value)


def read(path, zone):
    deque(read_readings(path, "value", ReadOptions(timezone=zone)), maxlen=0)


def replay(site, detector, path):
    """Run the command in a process of its own. Gives its peak memory in MB."""
    command = [sys.executable, "-c", REPLAY, site, f"{detector}={path}"]
    # As when installed, the sources are compiled once, whatever this shell says.
    compiled = {"PYTHONDONTWRITEBYTECODE": "", "PYTHONPYCACHEPREFIX": str(site.parent)}
    output = subprocess.check_output(command, env=os.environ | compiled, text=True)
    return int(output.partition("VmHWM:")[2].split()[0]) / 1024


def processor_seconds():
    spent = os.times()
    return time.process_time() + spent.children_user + spent.children_system


def timed(job):
    started = processor_seconds()
    result = job()
    return processor_seconds() - started, result


def least_seconds(*jobs):
    rounds = [[timed(job)[0] for job in jobs] for _ in range(REPEATS)]
    return [min(times) for times in zip(*rounds, strict=True)]


def replay_rows(site, year):
    one_row = write(year.with_name("one.csv"), 1)
    theirs, start_up, *mine = least_seconds(
        partial(peer, year),
        partial(replay, site, "given", one_row),
        *(partial(replay, site, detector, year) for detector in ("given", "learned")),
    )
    yield "the peer", f"{theirs:.2f}", "1", ""
    for name, seconds in zip(("`sigma`", "`learn_for: 14d`"), mine, strict=True):
        ratios = (f"{spent / theirs:.1f}" for spent in (seconds, seconds - start_up))
        yield f"`replay`, with {name}", f"{seconds:.2f}", *ratios


def reader_rows(year):
    for name, form in FORMS.items():
        path = write(year.with_name("form.csv"), YEAR_ROWS, *form)
        theirs, mine = least_seconds(partial(peer, year), partial(read, path, form[0]))
        yield name, f"{mine / theirs:.1f}"


def size_rows(site, year):
    for years, path in ((1, year), (10, write(year.with_name("decade.csv"), 10 * YEAR_ROWS))):
        seconds, megabytes = timed(partial(replay, site, "given", path))
        yield years, f"{years * YEAR_ROWS:,}", f"{seconds:.1f}", f"{megabytes:.0f}"


def main():
    with tempfile.TemporaryDirectory() as folder:
        site = Path(folder, "site.yaml")
        site.write_text(SITE)
        year = write(Path(folder, "year.csv"), YEAR_ROWS)
        columns = ("a year of readings", "seconds", "times the peer's", "without start-up")
        print_table(columns, replay_rows(site, year))
        print_table(("the reader alone", "times the peer's"), reader_rows(year))
        print_table(("years replayed", "rows", "seconds", "peak memory, MB"), size_rows(site, year))


if __name__ == "__main__":
    main()
