"""The names of the topics that an agent publishes and takes commands on."""

from dataclasses import dataclass

from agent.spec.site import SiteSpec

BROKER_DROPPED = "$SYS/broker/publish/messages/dropped"
BROKER_UPTIME = "$SYS/broker/uptime"


@dataclass(frozen=True)
class Topics:
    """The topics under `<prefix>/<site>`."""

    root: str

    @classmethod
    def of(cls, site: SiteSpec) -> "Topics":
        return cls(f"{site.mqtt.prefix}/{site.site}")

    @property
    def events(self) -> str:
        return f"{self.root}/events"

    @property
    def health(self) -> str:
        return f"{self.root}/health"

    @property
    def commands(self) -> str:
        return f"{self.root}/commands"

    @property
    def replies(self) -> str:
        return f"{self.root}/replies"

    @property
    def bridge(self) -> str:
        """Where the site's broker says whether its bridge to the centre is up."""
        return f"{self.root}/bridge"

    def process_health(self, process: str) -> str:
        """The health of a process beside the daemon, such as `poll`."""
        return f"{self.health}/{process}"

    def state(self, detector: str) -> str:
        return f"{self.root}/state/{detector}"

    def alarm(self, detector: str, alarm: str) -> str:
        return f"{self.root}/alarms/{detector}/{alarm}"

    def is_own(self, topic: str) -> bool:
        """Whether the topic is the agent's, so that a wide filter must not take it for input."""
        single = (self.events, self.health, self.commands, self.replies, self.bridge)
        families = self.state(""), self.process_health(""), f"{self.root}/alarms/"
        return topic in single or topic.startswith(families)
