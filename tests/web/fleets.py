"""The retained messages of simulated sites, as bridges would leave them at a central broker."""

import time

from agent.core.stamps import format_stamp

SEVERITIES = {"limit": "critical", "risk": "major", "drift": "minor", "stale": "warning"}


def health(site, *, age=0, **fields):
    sent = round(time.time()) - age
    times = {"time": format_stamp(sent), "next_due": format_stamp(sent + 60)}
    return f"navaid/{site}/health", {"status": "up", "problems": [], **times, **fields}


def state(site, detector, **fields):
    usual = {"kind": "drift", "phase": "armed", "value": 0.5, "alarms": [], "warnings": []}
    heard = {"inputs": 9000, "last_input": format_stamp(round(time.time())), "shelved": {}}
    return f"navaid/{site}/state/{detector}", usual | heard | fields


def alarm(site, detector, name, *, start_in_hours=None, text=None):
    now = round(time.time())
    details = {}
    if start_in_hours is not None:
        left = {key: start_in_hours + more for key, more in (("p05", 8), ("p50", 30), ("p95", 70))}
        start = format_stamp(now + 3600 * start_in_hours)
        details = {"start_maintenance_by": start, "hours_to_limit": left}
    return f"navaid/{site}/alarms/{detector}/{name}", {
        "id": f"{site}-{detector}-{name}",
        "site": site,
        "detector": detector,
        "alarm": name,
        "state": "raised",
        "severity": SEVERITIES[name],
        "time": format_stamp(now),
        "text": text or f"{detector} has the alarm {name}",
        "details": details,
    }
