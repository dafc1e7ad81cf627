"""The console in Chromium, with the real daemon and Mosquitto."""

import re
import time
from pathlib import Path

from playwright.sync_api import expect

from agent.web.server.users import add_user
from tests.rig import TEMP, minutes
from tests.web.browser import assert_accessible
from tests.web.fleets import alarm, health, state

MARKUP = "<img src=x> & <b>bold</b>"
MODEL = Path(__file__).parents[3] / "config/wear/model.json"
WEAR = (
    f"power: {{kind: wear, topic: w, age: h, model: {MODEL}, limits: {{lower: -3}}, horizon: 180d}}"
)


def act(page, button, reason=""):
    """By keyboard alone."""
    page.get_by_role("button", name=button).first.press("Enter")
    expect(page.get_by_label("Reason")).to_be_focused()
    page.keyboard.type(reason)
    page.keyboard.press("Enter")
    expect(page.get_by_role("dialog")).to_be_hidden()


def test_an_alarm_comes_without_a_reload_and_is_acted_on(live, serve, page):
    live.start(TEMP, WEAR)
    readings = [("p/1/temp", r) for r in minutes([20] * 50 + [95] * 3, time.time() - 3180)]
    live.client.publish_all([*readings[:50], ("w", {"value": -0.8, "h": 8000})])
    page.goto(serve("web", live.agent.config).url)
    title, holds = page.get_by_role("heading", level=1), page.get_by_label("Shelved and paused")
    expect(title).to_contain_text(re.compile("All is well|No alarms"))
    expect(page.get_by_role("row", name="temp")).to_contain_text("60 to the limit")
    live.client.publish_all(readings[50:])
    expect(title).to_have_text("1 detector needs attention")
    expect(page).to_have_title(re.compile(r"^\(1\)"))

    act(page, "Acknowledge temp", MARKUP)
    expect(page.get_by_label("Needs attention")).to_contain_text("acknowledged")
    act(page, "Shelve temp", "waiting for parts")
    expect(holds).to_contain_text("shelved until")
    act(page, "Unshelve temp")
    act(page, "Pause the site", "flight check")
    expect(holds).to_contain_text(re.compile("The whole site is paused until .* flight check"))
    act(page, "Resume")
    expect(holds).to_be_hidden()

    page.get_by_role("link", name="power").first.press("Enter")
    expect(page.get_by_role("application", name="The forecast of power")).to_be_visible()
    page.go_back()
    page.get_by_role("link", name="temp").first.press("Enter")
    page.get_by_role("button", name="Reset temp").click()
    expect(page.get_by_role("dialog")).to_contain_text("cannot be undone")
    page.keyboard.press("Escape")
    assert live.agent.status()["detectors"]["temp"]["alarms"] == ["limit"]
    act(page, "Reset temp", "new fan")
    expect(page.get_by_label("Latest events")).to_contain_text("reset by console: new fan")

    page.get_by_role("link", name="Log", exact=True).click()
    expect(page.get_by_role("row").filter(has_text="flight check")).to_have_count(2)
    page.get_by_role("searchbox").fill("<b>")
    expect(page.locator("tbody tr")).to_have_count(1)
    expect(page.locator("tbody tr")).to_contain_text(MARKUP)
    assert page.locator("img").count() == 0
    assert_accessible(page)


def test_a_lost_agent_broker_or_server_is_unmistakable(live, serve, page):
    live.start(TEMP)
    web = serve("web", live.agent.config)
    page.goto(web.url)
    title, banner = page.get_by_role("heading", level=1), page.get_by_role("alert")
    expect(title).to_have_text("All is well")
    for lose, words, mend in (
        (live.agent.kill, "The agent is down", live.agent.start),
        (live.broker.stop, "The server has lost the broker", live.broker.start),
        (web.kill, "This page has lost the server", web.start),
    ):
        lose()
        expect(banner).to_contain_text(words)
        expect(title).to_have_text("The present state is unknown")
        mend()
        expect(title).to_have_text("All is well")
        expect(banner).to_be_hidden()


def test_a_fleet_is_shown_worst_first_after_a_login(live, serve, page, tmp_path):
    sites = ("calm", "later", "sooner", "tripped", "cut-off", "odd")
    live.client.publish_all(
        [
            *map(health, sites),
            *(state(site, "course") for site in sites),
            health("overdue", age=600),
            ("navaid/cut-off/bridge", "0"),
            ("navaid/odd/alarms/course/drift", MARKUP),
            alarm("later", "course", "risk", start_in_hours=50),
            alarm("sooner", "a", "drift", start_in_hours=1),
            alarm("sooner", "b", "risk", start_in_hours=9),
            alarm("sooner", "c", "risk", start_in_hours=5),
            alarm("tripped", "course", "limit", text=MARKUP),
        ],
        retain=True,
    )
    add_user(tmp_path / "users", "olha", "viewer", "correct horse")
    page.goto(serve("web", "--url", live.broker.url, "--users", tmp_path / "users").url)
    page.get_by_label("Name").fill("olha")
    for password in ("wrong", "correct horse"):
        page.get_by_label("Password").fill(password)
        page.keyboard.press("Enter")
        expect(page.get_by_role("alert")).to_have_count(int(password == "wrong"))
    order = ["tripped", "cut-off", "overdue", "sooner", "later", "odd", "calm"]
    expect(page.get_by_role("rowheader")).to_have_text(order)
    expect(page.get_by_role("main")).to_contain_text("no history and no commands")
    expect(page.get_by_role("main")).to_contain_text(MARKUP)
    assert_accessible(page)
    page.get_by_role("link", name="sooner").click()
    expect(page.get_by_role("heading", level=3)).to_have_text(["c", "b", "a"])
    expect(page.get_by_role("button", name="Acknowledge")).to_have_count(0)
    page.get_by_role("button", name="Log out").click()
    expect(page.get_by_role("heading", level=1)).to_have_text("Log in")


def test_the_demo_shows_a_drift_with_its_time_left_and_history(serve, page):
    web, hosts = serve("demo", "--web"), set()
    page.on("request", lambda request: hosts.add(request.url.split("/")[2]))
    try:
        page.goto(web.url)
        expect(page.get_by_label("Needs attention")).to_contain_text("Time left, at least")
        expect(page.get_by_role("row", name="battery")).to_contain_text(
            re.compile("learning, .* more")
        )
        expect(page.locator(".sparkline")).to_have_count(5)
        assert_accessible(page)

        page.get_by_role("link", name="course").first.click()
        chart, history = page.get_by_role("application"), page.get_by_label("History", exact=True)
        expect(history).to_contain_text("projection, 5 to 95 %")
        expect(page.get_by_label("What it promises")).to_contain_text("A false alarm comes every")
        chart.press("End")
        expect(history.get_by_role("status")).to_contain_text(re.compile(r"compensated: 0\.00\d+"))
        assert_accessible(page)
        chart.drag_to(
            chart, source_position={"x": 200, "y": 200}, target_position={"x": 300, "y": 200}
        )
        page.get_by_role("button", name="Undo zoom").click()
        page.get_by_role("button", name="400 d").click()
        act(page, "Dismiss course", "a parked lorry")
        expect(page.get_by_label("False alarms")).to_contain_text("1 at most")

        page.goto(f"{web.url}#/sites/demo-ils/detectors/transmitters")
        expect(page.get_by_role("application", name="The CUSUM of")).to_contain_text("threshold")
        assert hosts == {f"127.0.0.1:{web.port}"}
    finally:
        assert web.stop() == 0
    assert len(web.log.read_text().splitlines()) == 2
