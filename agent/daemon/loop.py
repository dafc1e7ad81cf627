"""The daemon: one thread that serves the store, the broker and signals."""

import logging
import time
from collections.abc import Callable
from dataclasses import replace
from pathlib import Path

from agent.core.clock import Clock
from agent.core.errors import AgentError, InputError
from agent.daemon import subscriptions
from agent.daemon.broker_memory import (
    Evidence,
    gather_evidence,
    next_connection_number,
    weigh_evidence,
)
from agent.daemon.footprint import keep_pauses_short
from agent.daemon.running_config import (
    forget_running_config,
    keep_running_config,
    keys_that_need_a_restart,
    read_config,
)
from agent.daemon.sensor_checks import slow_clock_problem
from agent.daemon.session import Session
from agent.daemon.signals import Signals
from agent.daemon.status_cache import StatusCache
from agent.daemon.store_recovery import DetectorCopy
from agent.daemon.store_supervisor import STORE_ERRORS, StoreSupervisor
from agent.daemon.systemd import SystemdNotifier
from agent.detect.site import load_site
from agent.mqtt.connection import NOT_AUTHORIZED, TOO_LARGE, Login
from agent.mqtt.credentials import load_credentials
from agent.mqtt.health import DOWN
from agent.mqtt.reconnector import Reconnector
from agent.mqtt.topics import Topics
from agent.spec.services import MetricsSpec
from agent.spec.site import SiteSpec
from agent.store.lock import exclusive_use

log = logging.getLogger(__name__)

_TICK_SECONDS = 0.25
_SHUTDOWN_SECONDS = 3.0
_CURES = {
    TOO_LARGE: "raise its message_size_limit and max_packet_size",
    NOT_AUTHORIZED: "check its ACL",
}


def run_daemon(config: Path, signals: Signals) -> None:
    """Run until SIGTERM or SIGINT."""
    content, site = read_config(config), load_site(config)
    login = _login(site)
    keep_pauses_short()
    with exclusive_use(site.store.path) as show_failing:
        keep_running_config(config, content)
        try:
            Daemon(config, site, login, signals, show_failing).run()
        finally:
            forget_running_config(config)


def _login(site: SiteSpec) -> Login:
    client_id = site.mqtt.client_id or f"navaid-agent-{site.site}"
    will = Topics.of(site).health, DOWN
    return Login(
        site.mqtt.address,
        load_credentials(site.mqtt),
        client_id,
        will,
        persistent=True,
        sees_deletions=True,
    )


class Daemon:
    """The main loop. There is a session while both the store and the broker work."""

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
        self._clock, self._systemd = Clock(), SystemdNotifier()
        self._supervisor = StoreSupervisor(site, self._clock, self._systemd.feed_watchdog)
        self._reconnector = Reconnector(login)
        self._status_cache = StatusCache(site.site, self._clock)
        self._detector_copy = DetectorCopy(site.store.path, self._clock)
        self._session: Session | None = None
        self._stop_metrics: Callable[[], None] | None = None
        self._session_is_new = self._owes_health = False
        self._evidence: Evidence | None = None
        self._expects_down = True
        self._next_tick = 0.0
        self._ticks_unshown = 0
        self._logged_problems: list[str] = []

    def run(self) -> None:
        supervisor = self._supervisor
        self._serve_metrics(supervisor.site.metrics)
        supervisor.start()
        if supervisor.engine:
            self._status_cache.show_all(supervisor.engine, None)
            self._status_cache.update_counts(supervisor)
            self._detector_copy.note(self._status_cache.states)
            self._reconnector.speaks_mqtt5 = supervisor.engine.metadata.get("speaks_mqtt5", False)
        log.info("watching %s; detectors: %d", supervisor.site.site, len(supervisor.site.detectors))
        self._systemd.ready()
        while not self._signals.stop:
            self._guarded(self._iterate)
        self._systemd.stopping()
        self._guarded(self._finish_work)
        self._reconnector.say_goodbye()
        if engine := supervisor.engine:
            self._guarded(lambda: self._detector_copy.write(engine))
        supervisor.close()
        log.info("stopped")

    def _guarded(self, step: Callable[[], None]) -> None:
        try:
            step()
        except STORE_ERRORS as error:
            self._session = None
            self._supervisor.fail(error)

    def _iterate(self) -> None:
        self._reconnector.wait(self._time_to_wait(), self._signals.wake)
        self._read_clock()
        self._systemd.feed_watchdog()
        is_tick = self._clock.monotonic >= self._next_tick or self._owes_health
        if self._signals.take_reload():
            self._reload()
        self._open_session()
        engine, session = self._supervisor.engine, self._session
        if is_tick and engine:
            self._supervisor.check_file()
            engine.end_shelving()
        if session:
            if is_tick:
                session.tick()
            session.work(is_tick=is_tick)
        elif engine:
            if engine.journal.is_urgent or engine.metadata.unsaved:
                engine.commit()
                self._status_cache.committed(engine, None)
        elif connection := self._reconnector.connection:
            # Read on, to stay connected and report. The broker keeps what we do not acknowledge.
            connection.read()
            connection.forget_unacknowledged()
        if self._supervisor.pruner and not (session and session.has_uncommitted):
            self._supervisor.pruner.step()
        if engine:
            engine.work_in_background()
        self._ticks_unshown += is_tick
        if self._ticks_unshown and not (session and session.has_uncommitted):
            self._show_committed()
        if is_tick:
            self._next_tick = self._clock.monotonic + _TICK_SECONDS
            self._show()

    def _time_to_wait(self) -> float:
        seconds = min(self._next_tick - time.monotonic(), self._systemd.feed_every_seconds)
        if self._session and self._session.has_uncommitted:
            seconds = min(seconds, self._session.group_commit.due_at - time.monotonic())
        elif self._supervisor.pruner and self._supervisor.pruner.is_busy:
            seconds = 0.0
        if self._supervisor.engine and self._supervisor.engine.is_busy:
            seconds = 0.0
        return max(0.0, seconds)

    def _read_clock(self) -> None:
        if (step := self._clock.read()) and self._supervisor.engine:
            self._supervisor.engine.follow_clock_step(step)

    def _open_session(self) -> None:
        """Open the store and the connection as needed, and begin a session when both work."""
        supervisor, reconnector = self._supervisor, self._reconnector
        if self._session and not self._session.connection.is_open:
            self._session.work(commit_now=True)
            self._session = None
        if supervisor.engine is None and supervisor.try_to_open():
            # Only a new connection brings back the messages that were not acknowledged.
            self._expects_down = reconnector.connection is None
            reconnector.disconnect()
        if not (reconnector.connection and reconnector.connection.is_open):
            engine = supervisor.engine
            number = next_connection_number(engine.metadata) if engine else None
            reconnector.login = replace(reconnector.login, number=number)
        if connection := reconnector.reconnect():
            self._read_clock()
            if self._expects_down and not self._evidence:
                self._evidence = gather_evidence(connection, self._topics, self._clock.now)
            self._expects_down = True
            self._session = None
            self._session_is_new |= not connection.session_present
            self._owes_health = True
            if supervisor.engine is None:
                subscriptions.subscribe(connection, supervisor.site, None)
        engine, intake = supervisor.engine, supervisor.intake
        if engine and intake and reconnector.connection and not self._session:
            engine.metadata.set("speaks_mqtt5", reconnector.speaks_mqtt5)
            if self._evidence and weigh_evidence(self._evidence, engine.metadata):
                intake.forget_packet_ids()
            intake.start_listening(in_new_session=self._session_is_new)
            engine.commit()
            self._session_is_new, self._evidence = False, None
            self._session = Session(
                reconnector.connection, engine, intake, self._status_cache, self._clock
            )
            self._status_cache.update_counts(supervisor)

    def _show_committed(self) -> None:
        publisher = self._session.publisher if self._session else None
        if engine := self._supervisor.engine:
            self._status_cache.show_outdated(publisher, self._ticks_unshown)
            self._detector_copy.note(self._status_cache.states)
            if self._detector_copy.is_due:
                self._detector_copy.write(engine)
        self._status_cache.update_counts(self._supervisor)
        self._ticks_unshown = 0
        if publisher:
            publisher.send_waiting()

    def _show(self) -> None:
        engine, connection = self._supervisor.engine, self._reconnector.connection
        publisher = self._session.publisher if self._session else None
        problems = self._problems()
        self._systemd.status(problems[0] if problems else "watching")
        self._show_failing(engine is None)
        if engine:
            engine.metadata.set("problems", problems)
        version = connection.version if connection else None
        self._status_cache.update_health(problems, version)
        if connection is None:
            self._owes_health = False
        elif connection.is_subscribed and (publisher or connection.room):
            most_bytes = connection.largest_payload(self._topics.health)
            if health := self._status_cache.take_health(most_bytes, at_once=self._owes_health):
                if publisher:
                    publisher.retain(self._topics.health, health, urgent=True)
                else:
                    connection.publish(self._topics.health, health, retain=True)
            self._owes_health = False
        if publisher:
            publisher.send_waiting()

    def _problems(self) -> list[str]:
        """What is wrong at present."""
        supervisor, connection, found = self._supervisor, self._reconnector.connection, []
        if connection and (refused := connection.refused_filters):
            found.append(f"the broker will not deliver {refused[0]} at QoS 1; check its ACL")
        if self._session and (refusals := self._session.publisher.refusals):
            topic = self._topics.events if self._topics.events in refusals else min(refusals)
            cure = _CURES.get(refusals[topic], "read its log")
            found.append(f"the broker refuses to take {topic} ({refusals[topic]}); {cure}")
        if evictions := self._reconnector.eviction_problem:
            found.append(evictions)
        if supervisor.engine and (slow := slow_clock_problem(supervisor.engine, self._clock)):
            found.append(slow)
        if supervisor.pruner and supervisor.pruner.is_over_size:
            found.append("what must be kept does not fit in store.max_size; raise it")
        if self._clock.is_behind:
            found.append("this computer's clock has gone back; set it")
        for problem in found:
            if problem not in self._logged_problems:
                log.error("%s", problem)
        self._logged_problems = found
        return [
            problem
            for problem in (supervisor.problem, self._reconnector.problem, *found)
            if problem
        ]

    def _reload(self) -> None:
        self._systemd.reloading()
        supervisor = self._supervisor
        try:
            content, site = read_config(self._config), load_site(self._config)
            for key in keys_that_need_a_restart(supervisor.site, site):
                raise InputError("cannot change while the agent runs; restart it", key=key)
            login = _login(site)
            if site.metrics != supervisor.site.metrics:
                try:
                    self._serve_metrics(site.metrics)
                except AgentError:
                    self._serve_metrics(supervisor.site.metrics)
                    raise
        except AgentError as error:
            text = f"the new configuration is refused, and the old one stays in force: {error}"
            if supervisor.engine:
                supervisor.engine.metadata.report(self._clock.now, "reload_refused", text)
            else:
                log.warning("%s", text)
        else:
            old_site, supervisor.site, self._reconnector.login = supervisor.site, site, login
            keep_running_config(self._config, content)
            log.info("reloaded %s", self._config)
            if supervisor.engine:
                self._swap_engine(keep_connection=site.mqtt == old_site.mqtt)
        finally:
            self._systemd.ready()

    def _swap_engine(self, *, keep_connection: bool) -> None:
        """A reload is a restart that keeps the connection, so the two cannot differ."""
        self._finish_work()
        if not keep_connection:
            self._reconnector.say_goodbye()
        self._session = None
        if self._supervisor.try_to_open() and self._supervisor.engine:
            self._status_cache.show_all(self._supervisor.engine, None)

    def _serve_metrics(self, spec: MetricsSpec | None) -> None:
        if self._stop_metrics:
            self._stop_metrics()
            self._stop_metrics = None
        if spec:
            from agent.daemon.metrics import serve_metrics

            self._stop_metrics = serve_metrics(spec, self._status_cache)

    def _finish_work(self) -> None:
        """Checkpoint every detector, and give the broker a moment to take what is left to send."""
        if (engine := self._supervisor.engine) is None:
            return
        if session := self._session:
            session.work(commit_now=True)
            deadline = time.monotonic() + _SHUTDOWN_SECONDS
            while session.connection.is_open and not session.publisher.is_idle:
                if time.monotonic() > deadline:
                    break
                session.connection.wait(0.1)
                session.work(commit_now=True)
        engine.checkpoint_all()
