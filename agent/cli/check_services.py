"""What `check` says of the `poll` and `notify` sections. It contacts nothing."""

from importlib.util import find_spec
from pathlib import Path

from agent.core.durations import format_duration
from agent.core.errors import InputError
from agent.spec.secrets import read_secret
from agent.spec.site import SiteSpec


def describe_services(site: SiteSpec) -> list[str]:
    """A line for each device and route."""
    lines = []
    for name, device in site.poll.items():
        parts = []
        if device.values:
            every = format_duration(device.every)
            parts.append(f"{', '.join(device.values)} every {every}, on {device.topic}")
        if topics := dict.fromkeys(trap.topic for trap in device.traps.values()):
            parts.append(f"traps on {', '.join(topics)}")
        lines.append(f"poll {name} ({'SNMP' if device.snmp else 'Modbus'}): {'; '.join(parts)}")
    for name, route in site.notify.items():
        line = f"notify {name}: {route.severity} and above"
        if route.remind_every:
            line += f", with a reminder every {format_duration(route.remind_every)}"
        lines.append(line)
    return lines


def service_warnings(site: SiteSpec, config: Path) -> list[str]:
    """A URL that Apprise refuses is an error. A secret that only the service may read is not."""
    warnings = []

    def is_readable(path: Path, key: str) -> bool:
        try:
            read_secret(path, key)
        except InputError as error:
            warnings.append(str(error))
            return False
        return True

    for name, device in site.poll.items():
        for key, path in device.snmp.secret_files.items() if device.snmp else ():
            is_readable(path, f"poll.{name}.snmp.{key}")
    for name, route in site.notify.items():
        if site.detectors and route.sites == ["*"] and not any(map(route.covers, site.detectors)):
            warnings.append(f"notify.{name}.detectors: matches no detector of this site")
        has_url = not route.url_file or is_readable(route.url_file, f"notify.{name}.url_file")
        if has_url and find_spec("apprise"):
            from agent.notify.destination import Destination

            try:
                Destination(name, route)
            except InputError as error:
                raise InputError(error.problem, file=config, key=error.key) from None
    return warnings
