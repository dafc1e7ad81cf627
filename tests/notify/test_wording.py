from hypothesis import given
from hypothesis import strategies as st

from agent.notify.outbox import Notice
from agent.notify.wording import compose
from tests.notify.alarms import event


def test_a_message_says_what_where_since_when_and_by_when():
    assert compose([Notice("raised", event())], 30_000)[:2] == (
        "MAJOR east: course risk",
        "it is raised\n\nSite: east\nSince: 2026-03-01 17:52 UTC\n"
        "Time left: at least 9.25 h (95 %), likely 36 h, as of 2026-03-01 17:52 UTC\n"
        "Start maintenance by: 2026-03-01 19:07 UTC",
    )


@given(st.text(min_size=1, max_size=200), st.text(min_size=1, max_size=200))
def test_an_sms_keeps_its_figures_whatever_the_names(site, detector):
    notice = Notice("reminder", event(site=site * 9, detector=detector * 9, severity="critical"))
    title, body, _ = compose([notice], 160)
    assert (title, len(body) <= 160) == ("", True)
    assert body.endswith("time left at least 9.25 h, start work by 03-01 19:07 UTC")


def test_a_digest_that_does_not_fit_says_how_many_it_leaves_out():
    notices = [Notice("raised", event(detector=f"d{n}", severity="minor")) for n in range(39)]
    lines = compose([*notices, Notice("raised", event())], 160).body.splitlines()
    assert lines[:2] == ["DIGEST of 40: 40 raised", "MAJOR east: course risk"]
    assert lines[-1] == f"and {40 - (len(lines) - 2)} more"
    assert len("\n".join(lines)) <= 160
