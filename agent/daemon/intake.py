"""The path of a message: redelivery filter, payload reader, engine. Each sees it once."""

from collections.abc import Iterable

from agent.core.clock import Clock
from agent.core.errors import InputError
from agent.core.inputs import Decoded, SetupWarning
from agent.core.message import Message
from agent.engine.engine import Engine
from agent.mqtt.redelivery import RedeliveryFilter
from agent.mqtt.topics import Topics
from agent.payloads.parse import label, parse_payload
from agent.payloads.reader import MessageReader


class Intake:
    """Hands the inputs and commands in messages to one engine, and counts the messages."""

    def __init__(self, engine: Engine, clock: Clock) -> None:
        self._engine, self._clock, self._metadata = engine, clock, engine.metadata
        self._topics = Topics.of(engine.site)
        self._reader = MessageReader(engine.site.sources(), self._topics.is_own)
        self._redeliveries = RedeliveryFilter(engine.journal.deliveries, engine.store.receipts())

    def start_listening(self, *, in_new_session: bool) -> None:
        """Commit this before subscribing."""
        self._engine.start_listening()
        if in_new_session:
            self.forget_packet_ids()
        if in_new_session and self._metadata.get("had_session"):
            self._metadata.add("sessions_lost")
            self._metadata.report(
                self._clock.now,
                "session_lost",
                "the broker has lost the agent's session, so messages may have been lost; "
                "turn on its persistence",
            )
        self._metadata.set("had_session", True)

    def forget_packet_ids(self) -> None:
        """A broker that has gone back to an older save gives the same ids to new messages."""
        self._redeliveries.expire_all()
        self._engine.journal.add_receipts(self._redeliveries.deliveries, None)

    def receive(self, messages: Iterable[Message]) -> None:
        redeliveries, counts, now = self._redeliveries, self._metadata.messages, self._clock.now
        for index, message in enumerate(messages):
            redeliveries.deliveries += bool(message.packet_id)
            has_inputs = self._reader.listens_to(message.topic)
            if has_inputs:
                counts["received"] += 1
            elif message.topic != self._topics.commands:
                continue
            if message.redelivered and redeliveries.is_repeat(message):
                redeliveries.add(message)
                counts["duplicate"] += has_inputs
            elif has_inputs:
                # Each unstamped message gets a time of its own, which keeps their order.
                self._take_inputs(message, round(now + index * 1e-6, 6))
            elif message.payload and not message.retained:
                redeliveries.add(message)
                self._take_command(message, now)
        self._engine.journal.add_receipts(redeliveries.deliveries, redeliveries.take_unsaved())

    def _take_inputs(self, message: Message, arrived: float) -> None:
        engine, outcomes, needs_receipt = self._engine, set(), False
        results = self._reader.read(message, arrived)
        if len(results) > 1:
            # Pauses and covariates go before the readings that they bear on.
            results.sort(key=lambda pair: not (pair[0] and (pair[0].covariate or pair[0].is_pause)))
        for source, result in results:
            try:
                if isinstance(result, InputError):
                    raise result
                assert source is not None
                if type(result) is Decoded:
                    outcomes.add(engine.take(source, result, arrived, retained=message.retained))
                    needs_receipt |= not result.stamped
                elif type(result) is SetupWarning:
                    engine.warn_of(source, result)
                else:
                    self._metadata.messages["bad"] += 1
                    needs_receipt = True
            except InputError as error:
                self._metadata.keep_rejected(
                    self._clock.now, message, (source and source.detector) or None, str(error)
                )
                outcomes.add("rejected")
                needs_receipt = True
        if needs_receipt or "restamped" in outcomes:
            self._redeliveries.add(message)
        for outcome in outcomes:
            if outcome and outcome != "restamped":
                self._metadata.messages[outcome] += 1

    def _take_command(self, message: Message, now: float) -> None:
        try:
            document = parse_payload(message.payload)
            id_ = label(document.get("id")) if isinstance(document, dict) else ""
            self._engine.commands.handle(document, id_, now)
        except InputError as error:
            self._metadata.keep_rejected(now, message, None, str(error))
