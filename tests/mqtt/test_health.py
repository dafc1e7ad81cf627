import json

from hypothesis import given
from hypothesis import strategies as st

from agent.mqtt.health import health_payload

TEXTS = st.lists(st.text(max_size=300), max_size=5)


@given(TEXTS, TEXTS, st.integers(400, 4000))
def test_health_fits_and_keeps_its_status_and_first_problem(problems, incidents, most):
    health = {"status": "up", "problems": problems, "site": "s", "incidents": incidents}
    payload = health_payload(health, 0, most)
    sent = json.loads(payload)
    assert len(payload) <= most
    assert (sent["status"], sent["next_due"]) == ("up", "1970-01-01T00:01:00Z")
    assert not problems or problems[0].startswith(sent["problems"][0])
    assert sent.get("shortened") or sent.items() >= health.items()
