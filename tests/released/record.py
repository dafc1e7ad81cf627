"""Writes the fixtures. README.md says how it was run."""

import json
import os
import shutil
import tempfile
import textwrap
from pathlib import Path

from tests.broker import Client, Mosquitto, wait_for
from tests.released import interface, scenario
from tests.released.interface import run, run_json

FIXTURES = Path(__file__).resolve().with_name("fixtures")
# The store is written at the data's time, so that no computer that opens it has an earlier clock.
AT_THE_DATAS_TIME = f"""
import time
now, shift = time.time, {scenario.START + 86400} - {{}}
time.time = lambda: now() + shift
from agent.cli import main
main()
"""
BASELINE_SITE = """\
site: released
detectors:
  reply_delay:
    kind: drift
    topic: dme/monitor
    value: reply_delay_us
    sample_every: 1min
    false_alarm_every: 1y
"""


def write_store():
    program = ("-c", AT_THE_DATAS_TIME.format(Path.cwd().stat().st_mtime))
    with Mosquitto(Path("broker").resolve()) as broker:
        # A clean stop saves the learning state, and the kill leaves inputs that are newer.
        with Client(broker.port, "navaid/#") as client:
            with scenario.agent_at(broker, program=program) as agent:
                client.wait_for_health()
                scenario.send(client, [*scenario.power()[:200], *scenario.inspections()])
                agent.stop()
            client.wait_for_health(lambda health: health["status"] == "down")
            with agent:
                client.wait_for_health()
                later = scenario.power()[200 : scenario.POWER_STORED]
                scenario.send(client, [*later, *scenario.course(), *scenario.failures()])
                scenario.send(client, [("ils/course", "ON")])
                client.publish("navaid/released/commands", scenario.ACKNOWLEDGE)
                wait_for(lambda: client.events()[-1]["state"] == "acknowledged")
                wait_for(lambda: not scenario.status()["events_waiting"])
        for name in ("agent.db", "agent.db-wal"):
            shutil.copy(f"store/{name}", FIXTURES / "store")


def write_baseline():
    lines = Path(interface.READINGS).read_text().splitlines(keepends=True)
    Path("healthy.csv").write_text("".join(lines[:1001]))
    Path("baseline.yaml").write_text(BASELINE_SITE)
    learned = run("calibrate learn baseline.yaml reply_delay=healthy.csv")
    Path("baseline.yaml").write_text(BASELINE_SITE + textwrap.indent(learned, "    "))
    shutil.copy("baseline.yaml", FIXTURES)


def main():
    write_store()
    write_baseline()
    run("system examples/system/ils-site.yaml --at 1y --store studies.db")
    shutil.copy("studies.db", FIXTURES)
    results = {
        "status": scenario.status(),
        "export": {name: run(f"export store/site.yaml {name}") for name in scenario.DETECTORS},
        "study": run_json("studies studies.db 1"),
        "baseline": run_json("check baseline.yaml"),
        "wear_model": run_json("check examples/wear/site.yaml"),
        "replay": {name: run_json(f"replay {words}") for name, words in interface.REPLAYS.items()},
    }
    facts = {
        "commands": interface.commands(),
        "keys": interface.schema_keys("site") | interface.schema_keys("event"),
        "signatures": interface.signatures(),
        "attributes": interface.attributes(),
        "json": {line: interface.fields(run_json(line)) for line in interface.JSON_COMMANDS},
    }
    with (
        Mosquitto(Path("another").resolve()) as broker,
        Client(broker.port, "navaid/#") as client,
        scenario.agent_at(broker),
    ):
        client.wait_for_health()
        scenario.exercise(client)
        facts["topics"] = interface.topics(client.messages)
    (FIXTURES / "interface.json").write_text(json.dumps(facts, indent=1, default=sorted) + "\n")
    (FIXTURES / "results.json").write_text(json.dumps(results) + "\n")


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as folder:
        shutil.copytree(FIXTURES, folder, dirs_exist_ok=True)
        os.chdir(folder)
        os.utime(folder)
        main()
