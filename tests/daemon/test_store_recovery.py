"""What a damaged store does not cost: what was learned, the failures, and the unsent events."""

import random
import shutil

import pytest

from agent.daemon.store_recovery import DetectorCopy, StoreReplacement
from agent.store.salvage import copy_path
from tests.broker import wait_for
from tests.daemon.test_store_supervisor import DAMAGE, overwrite
from tests.rig import TX, Rig, minutes

LEARNS = (
    "temp: {kind: drift, topic: p/1/temp, sample_every: 1min, window: 20, learn_for: 10h, "
    "threshold: 50}"
)


def noise(count):
    rng = random.Random(1)
    return minutes([round(rng.gauss(20, 1), 3) for _ in range(count)])


def learned(status):
    state = status["detectors"]["temp"]
    return state["phase"], state["nominal"], state["sigma"]


@pytest.fixture(scope="module")
def healthy(tmp_path_factory):
    """A closed store and its copy, which is 400 readings and 5 failures older."""
    rig, readings = Rig(tmp_path_factory.mktemp("healthy")), noise(1400)
    rig.start(LEARNS, TX).send("p/1/temp", *readings[:1000])
    DetectorCopy(rig.path, rig.clock).write(rig.engine)
    rig.send("p/1/temp", *readings[1000:])
    rig.send("ils/a/failure", *["x"] * 5)
    rig.engine.checkpoint_all()
    status = rig.status()
    assert (learned(status)[0], len(status["events"])) == ("armed", 1)
    rig.close()
    return rig.path.parent, status


@pytest.fixture
def before(healthy, rig):
    shutil.copytree(healthy[0], rig.path.parent, dirs_exist_ok=True)
    return healthy[1]


@pytest.mark.parametrize("damage", DAMAGE)
def test_what_was_learned_outlasts_each_kind_of_damage(rig, before, damage):
    DAMAGE[damage](rig.path)
    assert learned(rig.start().status()) == learned(before)
    rig.send("p/1/temp", "20")
    assert rig.start().status()["stores_set_aside"] == 1


def test_damage_at_any_place_keeps_what_was_learned_and_the_new_store_works(healthy, tmp_path):
    size = (healthy[0] / "agent.db").stat().st_size
    for start in random.Random(1).sample(range(0, size, 1024), 25):
        rig = Rig(shutil.copytree(healthy[0], tmp_path / str(start)))
        overwrite(rig.path, start, 1024)
        rig.start().send("ils/b/failure", *["x"] * 5)
        status = rig.start().status()
        rig.close()
        assert learned(status) == learned(healthy[1]), start
        assert status["detectors"]["tx"]["alarms"] == ["failure_rate"], start


def test_one_bad_page_costs_only_its_rows_and_needs_no_copy(rig, before):
    copy_path(rig.path).unlink()
    stored = rig.start().inputs("temp")
    pages = "SELECT pageno, ncell FROM dbstat WHERE name = 'inputs' AND pagetype = 'leaf'"
    page, rows = rig.engine.store.db.execute(pages).fetchall()[10]
    rig.close()
    overwrite(rig.path, (page - 1) * 1024, 1024)
    status = rig.start().status()
    assert set(rig.inputs("temp")) < set(stored)
    assert rows <= len(stored) - len(rig.inputs("temp")) <= 2 * rows
    assert (status["detectors"], status["events"]) == (before["detectors"], before["events"])
    assert (len(rig.inputs("tx")), status["events_waiting"]) == (5, 1)
    assert "saved from it: detectors 2" in status["incidents"][-1]["text"]


def test_a_detector_from_the_copy_is_brought_up_to_date_by_the_inputs_that_were_saved(rig, before):
    DAMAGE["state not JSON"](rig.path)
    status = rig.start().status()
    assert status["detectors"] == before["detectors"]
    assert {event["id"] for event in status["events"]} == {before["events"][0]["id"]}


def test_a_replacement_that_was_interrupted_is_made_again(rig, before):
    StoreReplacement.begin(rig.path, OSError("a bad page"))
    rig.path.write_bytes(b"half")
    assert rig.start().status()["detectors"] == before["detectors"]
    assert rig.start().status()["stores_set_aside"] == 1


def test_with_a_damaged_copy_too_the_detectors_start_afresh(rig, before):
    for path in (rig.path, copy_path(rig.path)):
        overwrite(path, 0, 100)
    status = rig.start().status()
    assert learned(status)[0] == "learning"
    assert "start afresh" in status["incidents"][-1]["text"]


def test_a_store_that_was_removed_on_purpose_does_not_come_back_from_its_copy(rig, before):
    rig.path.unlink()
    rig.start().close()
    overwrite(rig.path, 0, 100)
    assert learned(rig.start().status())[0] == "learning"


def test_the_running_agent_makes_the_copy_as_soon_as_a_detector_has_learned(live):
    store = live.folder / "agent.db"
    live.start(LEARNS.replace("50}", "50, stale_after: 30d}"))
    live.client.publish_all(("p/1/temp", reading) for reading in noise(1000))
    status = live.agent.wait_for_received(1000)
    wait_for(copy_path(store).exists)
    live.agent.kill()
    store.with_name("agent.db-wal").unlink()
    overwrite(store, 0, 100)
    assert live.start()["stores_set_aside"] == 1
    assert learned(live.agent.status()) == learned(status)
    assert learned(status)[0] == "armed"
