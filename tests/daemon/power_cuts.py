"""The ordeal's site on one computer, whose power fails: agent, broker and disk all at once."""

import json
import random
import shutil
import signal
import sqlite3
import subprocess
import tempfile
import time
from collections import Counter
from contextlib import closing, contextmanager
from dataclasses import dataclass
from pathlib import Path

from agent.core.stamps import parse_stamp
from tests.broker import Client, pour, wait_for
from tests.daemon.ordeal import Ordeal
from tests.programs import need

STAMPED_INPUTS = (
    "SELECT name, time FROM inputs JOIN detectors ON key = detector WHERE name != 'unstamped'"
)


class LossyDisk:
    """Under it, an agent's store keeps only what was synced when the power is cut."""

    def __init__(self, folder):
        self.folder, self.synced = folder, folder / "synced"
        self.synced.mkdir()
        library, source = folder / "lossy_disk.so", Path(__file__).with_name("lossy_disk.c")
        flags = ("-shared", "-fPIC", "-nostdlib", "-fno-stack-protector", "-w")
        subprocess.run([need("gcc"), *flags, "-o", library, source], check=True)
        self.env = {"LD_PRELOAD": str(library), "SYNCED": str(self.synced)}

    def lose_unsynced(self):
        for name in ("agent.db", "agent.db-wal", "agent.db-shm"):
            (self.folder / name).unlink(missing_ok=True)
            if (self.synced / name).exists():
                shutil.copy(self.synced / name, self.folder)


@dataclass(frozen=True)
class CutVerdict:
    committed: int
    """Stamped inputs. `lost` and `counted_twice` are of these."""
    lost: int
    counted_twice: int
    lost_by_broker: int
    """Stamped inputs that the agent never committed."""
    cuts_with_loss: int
    cuts_with_unreported_loss: int
    events: int
    events_missing: int
    unstamped_sent: int
    unstamped_counted: int


class PowerCuts(Ordeal):
    """The broker saves only when it is told to, and the consumer is away for some of the cuts."""

    def __init__(self, broker, folder, messages):
        super().__init__(broker, folder, messages)
        self.disk = LossyDisk(folder)
        self.agent.env = self.disk.env
        self._consumers = [self.client]
        self._committed = set()
        self._cuts = []
        """For each, how many messages had been sent, and whether an incident followed."""

    def cut_at_random(self, cuts, seed):
        rng, share = random.Random(seed), len(self.messages) // cuts
        self.broker.save()
        for _ in range(cuts):
            for _ in range(5):
                self.send(share // 10)
                time.sleep(rng.expovariate(1 / 0.02))
                if rng.random() < 0.15:
                    self.broker.save()
            self.send(share // 4)
            time.sleep(rng.expovariate(1 / 0.005))
            self._cut(backlog=share // 4, consumer_returns=rng.random() < 0.7)

    def _cut(self, backlog, consumer_returns):
        self.broker.process.send_signal(signal.SIGKILL)
        self.agent.kill()
        self.broker.process.wait()
        self.client.close()
        self.disk.lose_unsynced()
        with self._store_as_left() as db:
            self._committed |= set(db.execute(STAMPED_INPUTS))
            last_connection = _fact(db, "connection")
        sent, reports = self.sent, self._reports()
        self.broker.start()
        self.send(backlog)
        if consumer_returns:
            self._connect_consumer()
        self.start_agent()
        wait_for(lambda: self._read(lambda db: _fact(db, "connection")) != last_connection)
        self._cuts.append((sent, self._reports() > reports))

    def _connect_consumer(self):
        self.client = Client(self.broker.port, "navaid/+/events", client_id="watcher")
        self._consumers.append(self.client)

    def _reports(self):
        return self.agent.log.read_text().count("may be lost")

    @contextmanager
    def _store_as_left(self):
        """A copy, so that it is the agent that recovers the store itself."""
        with tempfile.TemporaryDirectory() as folder:
            for file in self.folder.glob("agent.db*"):
                shutil.copy(file, folder)
            with closing(sqlite3.connect(Path(folder, "agent.db"))) as db:
                yield db

    def _read(self, query):
        with closing(sqlite3.connect(f"file:{self.folder}/agent.db?mode=ro", uri=True)) as db:
            return query(db)

    def judge(self):
        self.client.close()
        self._connect_consumer()
        pour(self.broker.port, [("ils/end/monitor", "the end")])
        status = self.agent.wait_for_status(
            lambda s: s["last_rejected"] and not s["events_waiting"]
        )
        pour(self.broker.port, [("navaid/end/events", '{"id": "end"}')])
        wait_for(lambda: {"id": "end"} in self.client.payloads("/events")[-1:])
        assert (self.agent.stop(), status["stores_set_aside"]) == (0, 0)
        stored = self._read(lambda db: Counter(db.execute(STAMPED_INPUTS)))
        events = self._read(lambda db: db.execute("SELECT event FROM events").fetchall())
        ids = {json.loads(event)["id"] for (event,) in events}
        heard = {event["id"] for consumer in self._consumers for event in consumer.events()}
        sent = self.messages[: self.sent]
        missing = [n for n, m in enumerate(sent) if any(i not in stored for i in _inputs(*m))]
        # The cut that lost a message is the first after it.
        reported = dict(self._cuts)
        losing = {min((at for at in reported if at > n), default=None) for n in missing}
        return CutVerdict(
            committed=len(stored),
            lost=len(self._committed - stored.keys()),
            counted_twice=stored.total() - len(stored),
            lost_by_broker=sum(len(_inputs(*sent[n])) for n in missing),
            cuts_with_loss=len(losing),
            cuts_with_unreported_loss=sum(not reported.get(at) for at in losing),
            events=len(ids),
            events_missing=len(ids - heard),
            unstamped_sent=sum(topic == "ils/door" for topic, _ in sent),
            unstamped_counted=status["detectors"]["unstamped"]["inputs"],
        )


def _fact(db, name):
    return db.execute("SELECT value FROM facts WHERE name = ?", (name,)).fetchone()


def _inputs(topic, text):
    if topic == "ils/door":
        return []
    names = ("course", "power") if topic.endswith("monitor") else ("transmitters",)
    return [(name, parse_stamp(json.loads(text)["time"])) for name in names]
