"""A store that is damaged, unwritable, deleted, newer or not ours."""

import sqlite3
from contextlib import closing

import pytest

from agent.core.errors import AgentError
from agent.store.lock import exclusive_use, is_in_use
from agent.store.migrations import VERSION, migrations
from tests.rig import TEMP, TX, minutes


def run_sql(path, statement):
    with closing(sqlite3.connect(path)) as db, db:
        db.execute(statement)


def overwrite(path, start, length):
    data = bytearray(path.read_bytes())
    data[start : start + length] = b"\xa5" * length
    path.write_bytes(data)


DAMAGE = {
    "header": lambda path: overwrite(path, 0, 100),
    "middle": lambda path: overwrite(path, path.stat().st_size // 2, 4096),
    "cut short": lambda path: path.write_bytes(path.read_bytes()[:5000]),
    "state not JSON": lambda path: run_sql(path, "UPDATE detectors SET state = '{'"),
    "state incomplete": lambda path: run_sql(path, "UPDATE detectors SET state = '{}'"),
    "table gone": lambda path: run_sql(path, "DROP TABLE facts"),
}


@pytest.mark.parametrize("damage", DAMAGE)
def test_a_damaged_store_is_set_aside_whole_and_reported(rig, damage):
    rig.start(TEMP).send("p/1/temp", *minutes([20] * 1000))
    rig.close()
    DAMAGE[damage](rig.path)
    evidence = rig.path.read_bytes()
    rig.start().send("p/1/temp", "21")
    (aside,) = rig.path.parent.glob("agent.db.damaged-*Z")
    assert aside.read_bytes() == evidence
    status = rig.status()
    assert (status["stores_set_aside"], rig.inputs("temp")[-1].value) == (1, 21)
    assert aside.name in status["incidents"][-1]["text"]
    assert "navaid/s/alarms/temp/limit" in rig.engine.metadata.get("leftovers")


@pytest.mark.parametrize(
    "statement",
    [
        "PRAGMA user_version = 99",
        "INSERT INTO _sqlite_migrations VALUES (9, 'navaid-agent', 'm999', '2030')",
    ],
)
def test_a_store_from_a_newer_release_is_refused_untouched(rig, statement):
    rig.start(TX).close()
    run_sql(rig.path, statement)
    before = rig.path.read_bytes()
    for attempt in (rig.start, rig.status):
        with pytest.raises(AgentError, match="newer release"):
            attempt()
    assert rig.path.read_bytes() == before


def test_the_schemas_version_is_the_number_of_its_migrations(rig):
    db = rig.start(TX).engine.store.db
    assert db.execute("PRAGMA user_version").fetchone()[0] == len(migrations.applied(db)) == VERSION


def test_another_programs_database_is_refused(rig):
    run_sql(rig.path, "CREATE TABLE recipes (name)")
    with pytest.raises(AgentError, match="another program"):
        rig.start(TX)


def test_a_store_that_cannot_be_made_is_an_error(rig):
    with pytest.raises(AgentError, match=r"store\.path"):
        rig.start(TX, extra="store: {path: .}")


@pytest.mark.parametrize("fault", ["query_only = 1", "max_page_count = 1"])
def test_after_a_failed_commit_memory_goes_back_to_what_is_stored(rig, fault):
    rig.start(TX).send("ils/a/failure", "x")
    rig.engine.store.db.execute(f"PRAGMA {fault}")
    batch = [rig.message("ils/a/failure", "x") for _ in range(200)]
    with pytest.raises(sqlite3.OperationalError) as failure:
        rig.deliver(batch)
    rig.supervisor.fail(failure.value)
    assert "cannot be written" in rig.supervisor.problem
    assert not rig.supervisor.try_to_open()
    rig.wait(1)
    assert rig.supervisor.try_to_open()
    assert (rig.counts(), rig.changes()) == ({"received": 1}, [])
    rig.redeliver(batch)
    assert (len(rig.inputs("tx")), rig.changes()) == (201, ["failure_rate raised"])
    assert rig.status()["stores_set_aside"] == 0


def test_a_store_deleted_under_the_agent_is_noticed_and_made_again(rig):
    rig.start(TX).send("ils/a/failure", "x")
    rig.path.unlink()
    with pytest.raises(sqlite3.OperationalError) as failure:
        rig.supervisor.check_file()
    rig.supervisor.fail(failure.value)
    rig.wait(1)
    assert rig.supervisor.try_to_open()
    assert "deleted" in rig.status()["incidents"][0]["text"]


def test_a_wal_deleted_under_the_agent_is_noticed_and_what_it_held_is_kept(rig):
    rig.start(TX).send("ils/a/failure", "x")
    rig.supervisor.check_file()
    rig.path.with_name("agent.db-wal").unlink()
    with pytest.raises(sqlite3.OperationalError) as failure:
        rig.supervisor.check_file()
    rig.supervisor.fail(failure.value)
    rig.wait(1)
    assert rig.supervisor.try_to_open()
    rig.supervisor.check_file()
    assert len(rig.inputs("tx")) == 1


def test_one_store_has_one_agent_by_whatever_name(tmp_path):
    store, alias = tmp_path / "state" / "agent.db", tmp_path / "alias.db"
    alias.symlink_to(store)
    with exclusive_use(store):
        assert is_in_use(alias)
        with pytest.raises(AgentError, match="another agent"), exclusive_use(alias):
            pass
    assert not is_in_use(store)
