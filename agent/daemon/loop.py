"""The daemon: one thread that keeps the store and the broker paired, and answers signals."""

import logging
import time
from collections.abc import Callable
from pathlib import Path

from agent.core.errors import AgentError, InputError
from agent.daemon import subscriptions
from agent.daemon.board import Board
from agent.daemon.clock import Clock
from agent.daemon.connection import Login
from agent.daemon.credentials import load_credentials
from agent.daemon.footprint import keep_pauses_short
from agent.daemon.keeper import STORE_ERRORS, Keeper
from agent.daemon.link import Link
from agent.daemon.lock import exclusive_use
from agent.daemon.notify import Notifier
from agent.daemon.outlet import to_payload
from agent.daemon.session import LINGER_SECONDS, Session
from agent.daemon.signals import Signals
from agent.daemon.topics import Topics
from agent.detect.site import load_site
from agent.spec.services import MetricsSpec
from agent.spec.site import SiteSpec

log = logging.getLogger(__name__)

_TICK_SECONDS = 0.25
_FAREWELL_SECONDS = 3.0
_DOWN = to_payload({"status": "down"})


def run_daemon(config: Path, signals: Signals) -> None:
    """Run until SIGTERM or SIGINT."""
    site = load_site(config)
    login = _login(site)
    keep_pauses_short()
    with exclusive_use(site.store.path) as show_failing:
        Daemon(config, site, login, signals, show_failing).run()


def _login(site: SiteSpec) -> Login:
    client_id = site.mqtt.client_id or f"navaid-agent-{site.site}"
    will = Topics.of(site).health, _DOWN
    return Login(site.mqtt.address, load_credentials(site.mqtt), client_id, will)


class Daemon:
    """There is a `session` while both the store and the broker work."""

    def __init__(
        self,
        config: Path,
        site: SiteSpec,
        login: Login,
        signals: Signals,
        show_failing: Callable[[bool], None],
    ) -> None:
        self._config, self._signals, self._show_failing = config, signals, show_failing
        self._topics = Topics.of(site)
        self._clock, self._notifier = Clock(), Notifier()
        self._keeper = Keeper(site, self._clock, self._notifier.feed_watchdog)
        self._link = Link(login)
        self._board = Board(site.site, self._clock)
        self._session: Session | None = None
        self._stop_metrics: Callable[[], None] | None = None
        self._session_is_new = self._owes_health = False
        self._next_tick = 0.0
        self._logged_problems: list[str] = []

    def run(self) -> None:
        keeper = self._keeper
        self._serve_metrics(keeper.site.metrics)
        keeper.start()
        if keeper.engine:
            self._board.show_all(keeper.engine, None)
            self._link.speaks_mqtt5 = keeper.engine.ledger.get("speaks_mqtt5", False)
        log.info("watching %s; detectors: %d", keeper.site.site, len(keeper.site.detectors))
        self._notifier.ready()
        while not self._signals.stop:
            self._guarded(self._turn)
        self._notifier.stopping()
        self._guarded(self._finish_work)
        self._say_farewell()
        keeper.close()
        log.info("stopped")

    def _guarded(self, step: Callable[[], None]) -> None:
        try:
            step()
        except STORE_ERRORS as error:
            self._session = None
            self._keeper.fail(error)

    def _turn(self) -> None:
        self._link.wait(self._time_to_wait(), self._signals.wake)
        self._read_clock()
        self._notifier.feed_watchdog()
        is_tick = self._clock.monotonic >= self._next_tick or self._owes_health
        if self._signals.take_reload():
            self._reload()
        self._pair_up()
        engine, session = self._keeper.engine, self._session
        if is_tick and engine:
            self._keeper.check_file()
            engine.end_shelving()
        if session:
            if is_tick:
                session.look_at_timers()
            session.work(commit_now=is_tick)
        elif engine:
            if engine.journal.is_urgent or engine.ledger.unsaved:
                engine.commit()
                self._board.committed(engine, None)
        elif connection := self._link.connection:
            # Read on, to stay connected and report. The broker keeps what we do not acknowledge.
            connection.read()
            connection.forget_unacknowledged()
        if self._keeper.pruner and not (session and session.has_uncommitted):
            self._keeper.pruner.step()
        if is_tick:
            self._next_tick = self._clock.monotonic + _TICK_SECONDS
            self._show()

    def _time_to_wait(self) -> float:
        seconds = min(self._next_tick - time.monotonic(), self._notifier.feed_every_seconds)
        if self._session and self._session.has_uncommitted:
            seconds = min(seconds, LINGER_SECONDS)
        elif self._keeper.pruner and self._keeper.pruner.is_busy:
            seconds = 0.0
        return max(0.0, seconds)

    def _read_clock(self) -> None:
        if (step := self._clock.read()) and self._keeper.engine:
            self._keeper.engine.follow_clock_step(step)

    def _pair_up(self) -> None:
        """Open the store and dial the broker as needed, and begin a session when both work."""
        keeper, link = self._keeper, self._link
        if self._session and not self._session.connection.is_open:
            self._session.work(commit_now=True)
            self._session = None
        if keeper.engine is None and keeper.try_to_open():
            # Only a new connection brings back the messages that were not acknowledged.
            link.hang_up()
        if connection := link.keep_up():
            self._read_clock()
            self._session = None
            self._session_is_new |= not connection.session_present
            self._owes_health = True
            if keeper.engine is None:
                subscriptions.subscribe(connection, keeper.site, None)
        if keeper.engine and link.connection and not self._session:
            keeper.engine.ledger.set("speaks_mqtt5", link.speaks_mqtt5)
            keeper.engine.start_listening(in_new_session=self._session_is_new)
            keeper.engine.commit()
            self._session_is_new = False
            self._session = Session(link.connection, keeper.engine, self._board, self._clock)

    def _show(self) -> None:
        engine, connection = self._keeper.engine, self._link.connection
        outlet = self._session.outlet if self._session else None
        problems = self._problems()
        self._notifier.status(problems[0] if problems else "watching")
        self._show_failing(engine is None)
        if engine:
            engine.ledger.set("problems", problems)
            self._board.show_outdated(outlet)
        version = connection.version if connection else None
        self._board.update_health(self._keeper, problems, version)
        if connection is None:
            self._owes_health = False
        elif connection.is_subscribed and (outlet or connection.room):
            if health := self._board.take_health(at_once=self._owes_health):
                if outlet:
                    outlet.retain(self._topics.health, to_payload(health), urgent=True)
                else:
                    connection.publish(self._topics.health, to_payload(health), retain=True)
            self._owes_health = False
        if outlet:
            outlet.pump()

    def _problems(self) -> list[str]:
        """What is wrong at present."""
        keeper, connection, found = self._keeper, self._link.connection, []
        if connection and (refused := connection.refused_filters):
            found.append(f"the broker will not deliver {refused[0]} at QoS 1; check its ACL")
        if self._session and (refusals := self._session.outlet.refusals):
            topic = self._topics.events if self._topics.events in refusals else min(refusals)
            found.append(f"the broker refuses to take {topic} ({refusals[topic]}); check its ACL")
        if keeper.pruner and keeper.pruner.is_over_size:
            found.append("what must be kept does not fit in store.max_size; raise it")
        if self._clock.is_behind:
            found.append("this computer's clock has gone back; set it")
        for problem in found:
            if problem not in self._logged_problems:
                log.error("%s", problem)
        self._logged_problems = found
        return [problem for problem in (keeper.problem, self._link.problem, *found) if problem]

    def _reload(self) -> None:
        self._notifier.reloading()
        keeper = self._keeper
        try:
            site = load_site(self._config)
            _check_reloadable(keeper.site, site)
            login = _login(site)
            if site.metrics != keeper.site.metrics:
                try:
                    self._serve_metrics(site.metrics)
                except AgentError:
                    self._serve_metrics(keeper.site.metrics)
                    raise
        except AgentError as error:
            text = f"the new configuration is refused, and the old one stays in force: {error}"
            if keeper.engine:
                keeper.engine.ledger.report(self._clock.now, "reload_refused", text)
            else:
                log.warning("%s", text)
        else:
            old_site, keeper.site, self._link.login = keeper.site, site, login
            log.info("reloaded %s", self._config)
            if keeper.engine:
                self._swap_engine(keep_connection=site.mqtt == old_site.mqtt)
        finally:
            self._notifier.ready()

    def _swap_engine(self, *, keep_connection: bool) -> None:
        """A reload is a restart that keeps the connection, so the two cannot differ."""
        self._finish_work()
        if not keep_connection:
            self._say_farewell()
        self._session = None
        if self._keeper.try_to_open() and self._keeper.engine:
            self._board.show_all(self._keeper.engine, None)

    def _serve_metrics(self, spec: MetricsSpec | None) -> None:
        if self._stop_metrics:
            self._stop_metrics()
            self._stop_metrics = None
        if spec:
            from agent.daemon.metrics import serve_metrics

            self._stop_metrics = serve_metrics(spec, self._board)

    def _finish_work(self) -> None:
        """Checkpoint every detector, and give the broker a moment to take what is left to send."""
        if (engine := self._keeper.engine) is None:
            return
        if session := self._session:
            session.work(commit_now=True)
            deadline = time.monotonic() + _FAREWELL_SECONDS
            while session.connection.is_open and not session.outlet.is_idle:
                if time.monotonic() > deadline:
                    break
                session.connection.wait(0.1)
                session.work(commit_now=True)
        engine.journal.save_all()
        engine.commit()

    def _say_farewell(self) -> None:
        """Say that the agent is down, or else leave that to the will."""
        if (connection := self._link.connection) is None:
            return
        answers: list[str | None] = []
        connection.publish(self._topics.health, _DOWN, retain=True, then=answers.append)
        deadline = time.monotonic() + _FAREWELL_SECONDS
        while connection.is_open and not answers and time.monotonic() < deadline:
            connection.wait(0.1)
            connection.read()
        self._link.hang_up(politely=bool(answers))


def _check_reloadable(old: SiteSpec, new: SiteSpec) -> None:
    for key, changed in (
        ("site", new.site != old.site),
        ("mqtt.prefix", new.mqtt.prefix != old.mqtt.prefix),
        ("store.path", new.store.path != old.store.path),
    ):
        if changed:
            raise InputError("cannot change while the agent runs; restart it", key=key)
