import signal

import pytest

from tests.broker import Agent, Mosquitto, wait_for
from tests.daemon.crash_at import STEPS
from tests.daemon.ordeal import Ordeal, simulate
from tests.daemon.power_cuts import LossyDisk, PowerCuts


def assert_exactly_once(verdict):
    assert (verdict.lost, verdict.counted_twice) == (0, 0)
    assert verdict.events == verdict.replayed
    assert {"failure_rate", "drift", "risk", "limit"} <= {e["alarm"] for e in verdict.events}


def test_random_kills_and_broker_restarts_change_nothing(tmp_path):
    with Mosquitto(tmp_path) as broker, Ordeal(broker, tmp_path, simulate(8000, seed=1)) as ordeal:
        ordeal.kill_at_random(kills=8, broker_restarts=2, seed=1)
        assert_exactly_once(ordeal.judge())


def test_a_crash_at_each_step_from_receipt_to_publication_changes_nothing(tmp_path):
    with Mosquitto(tmp_path) as broker, Ordeal(broker, tmp_path, simulate(5000, seed=2)) as ordeal:
        ordeal.agent.kill()
        for step in STEPS:
            ordeal.send(600)
            program = ("-m", "tests.daemon.crash_at")
            with Agent(ordeal.agent.config, env={"CRASH_AT": step}, program=program) as doomed:
                assert doomed.process.wait(60) == -signal.SIGKILL, step
        ordeal.agent.start()
        verdict = ordeal.judge()
    assert_exactly_once(verdict)
    assert verdict.redelivered > 0


def test_power_cuts_lose_nothing_committed_and_each_other_loss_is_reported(tmp_path):
    with Mosquitto(tmp_path) as broker, PowerCuts(broker, tmp_path, simulate(4000, 3)) as site:
        site.cut_at_random(cuts=6, seed=3)
        verdict = site.judge()
    assert (verdict.lost, verdict.counted_twice, verdict.events_missing) == (0, 0, 0)
    assert verdict.cuts_with_unreported_loss == 0 < verdict.cuts_with_loss
    assert verdict.events > 20


NEVER_SYNCS = """
from agent.cli import main
from agent.store import database
database._SETTINGS = [s.replace("FULL", "NORMAL") for s in database._SETTINGS]
main()
"""


@pytest.mark.parametrize("program", [("-m", "agent"), ("-c", NEVER_SYNCS)], ids=["as is", "unsafe"])
def test_a_disk_that_drops_unsynced_writes_loses_nothing_acknowledged(tmp_path, program):
    """The agent that does not sync each commit shows that the disk does drop them."""
    disk = LossyDisk(tmp_path)
    with Mosquitto(tmp_path) as broker:
        ordeal = Ordeal(broker, tmp_path, simulate(1500, seed=4))
        ordeal.agent.env, ordeal.agent.program = disk.env, program
        with ordeal:
            for _ in range(3):
                ordeal.send(400)
                wait_for(lambda: ordeal.agent.counts()["received"] > 0)
                ordeal.agent.kill()
                disk.lose_unsynced()
                ordeal.start_agent()
            verdict = ordeal.judge()
    assert (verdict.lost > 0, verdict.counted_twice) == (NEVER_SYNCS in program, 0)
