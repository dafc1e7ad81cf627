"""The JSON, as a program uses it, with the real daemon and broker."""

import os
import signal
import time

from tests.broker import wait_for
from tests.rig import TEMP, minutes


def test_a_program_reads_a_site_and_its_history_and_commands_it(live, serve, cli):
    live.start(TEMP)
    live.client.publish_all(
        ("p/1/temp", r) for r in minutes([20] * 50 + [95] * 3, time.time() - 3180)
    )
    live.client.wait_for_events(1)
    live.agent.wait_for_received(53)
    web, detector = serve("web", live.agent.config), "/api/sites/s/detectors/temp"
    site = web.get("/api/sites")["sites"]["s"]
    assert site["health"]["status"] == "up"
    assert [alarm["alarm"] for alarm in site["alarms"]] == site["detectors"]["temp"]["alarms"]
    found = web.get(f"{detector}/history?points=5")
    assert {len(found[key]) for key in ("time", "low", "mean", "high")} == {5}
    assert max(found["high"]) == 95
    exported = cli("export", live.agent.config, "temp").stdout_bytes
    assert web.request(f"{detector}/inputs.csv").body == exported

    seen = {"command": "acknowledge", "detector": "temp", "who": "Olha", "id": "7"}
    reply = web.request("/api/sites/s/commands", seen).json
    assert (reply["id"], reply["result"]) == ("7", "done")
    assert web.get("/api/sites/s/events?text=olha")["events"][0]["state"] == "acknowledged"
    for wrong in ({"command": "reset", "detector": "other"}, {"command": "explode"}):
        answer = web.request("/api/sites/s/commands", wrong)
        assert (answer.status, answer.json["result"]) == (400, "refused")
    for query in ("points=0", "points=many", "points=1e9", "from=yesterday"):
        assert query.partition("=")[0] in web.request(f"{detector}/history?{query}").json["error"]
    assert web.request("/api/sites/s/detectors/other/history").status == 404
    assert web.request("/api/sites/other/commands", seen).status == 404


def test_a_broker_that_hangs_is_noticed(live, serve):
    web = serve("web", "--url", live.broker.url)
    assert web.get("/api/sites") == {"sites": {}, "broker_problem": None}
    assert "bridge" in web.request("/api/sites/s/commands", {}).json["error"]
    os.kill(live.broker.process.pid, signal.SIGSTOP)
    wait_for(lambda: web.get("/api/sites")["broker_problem"], seconds=20)
    os.kill(live.broker.process.pid, signal.SIGCONT)
    wait_for(lambda: not web.get("/api/sites")["broker_problem"])


def test_wrong_arguments_name_the_cure(cli):
    assert "--url" in cli("web").stderr
    assert "--users" in cli("web", "absent.yaml", "--behind-proxy").stderr
