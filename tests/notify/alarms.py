"""Events as an agent publishes them."""

FIGURES = {
    "hours_to_limit": {"p05": 9.25, "p50": 36.0, "p95": 50.2},
    "start_maintenance_by": "2026-03-01T19:07:24Z",
}


def event(state="raised", episode=1, **fields):
    fields = {"site": "east", "detector": "course", "alarm": "risk", "severity": "major"} | fields
    identity = f"{fields['site']} {fields['detector']} {fields['alarm']} {state} {episode}"
    usual = {"id": identity, "state": state, "time": "2026-03-01T17:52:44Z"}
    return (
        usual | {"text": f"it is {state}", "details": FIGURES if state == "raised" else {}} | fields
    )
