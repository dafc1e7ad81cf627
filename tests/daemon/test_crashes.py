import signal

from tests.broker import Agent, Mosquitto
from tests.daemon.crash_at import STEPS
from tests.daemon.ordeal import Ordeal, simulate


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
