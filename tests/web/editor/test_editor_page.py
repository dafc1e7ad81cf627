"""The editor in Chromium, by mouse and by keyboard."""

import json
import re
from xml.etree import ElementTree

import docx
import pytest
import yaml
from playwright.sync_api import expect

from tests.web.browser import assert_accessible

BRIDGE = {"a": (300, 110), "b": (300, 330), "e": (480, 220), "c": (660, 110), "d": (660, 330)}
ARROWS = "source>a source>b a>c b>d a>e b>e e>c e>d c>sink d>sink"


def button(page, name):
    return page.get_by_role("button", name=name, exact=True)


def block(page, name):
    return page.get_by_role("application").get_by_role("button", name=re.compile(f"^{name}(,|$)"))


def drag(page, start, end):
    page.mouse.move(*start)
    page.mouse.down()
    page.mouse.move(*end, steps=3)
    page.mouse.up()


def point(page, name, across=0.5):
    box = block(page, name).locator(".shape").bounding_box()
    return box["x"] + across * box["width"], box["y"] + box["height"] / 2


def save(page):
    button(page, "Save").click()
    expect(page.get_by_role("banner").get_by_role("status")).to_have_text("Saved")


def downloaded(page, name, folder):
    with page.expect_download() as started:
        button(page, name).click()
    started.value.save_as(path := folder / started.value.suggested_filename)
    return path


def test_the_bridge_is_drawn_with_the_mouse_and_system_gives_the_same(serve, page, cli, tmp_path):
    model = tmp_path / "bridge.yaml"
    page.goto(serve("edit", model).url)
    results, canvas = page.get_by_label("Results", exact=True), page.locator("#canvas")
    for name, (x, y) in BRIDGE.items():
        canvas.dblclick(position={"x": x, "y": y})
        page.get_by_label("Name").fill(name)
        page.keyboard.press("Enter")
        if name == "a":
            page.get_by_label("Kind").select_option("Fixed reliability")
            expect(page.get_by_label("Reliability", exact=True)).to_have_value("0.9")
    expect(page.get_by_role("main")).to_contain_text("No path leads from the source to the sink")
    expect(block(page, "e")).to_have_accessible_name(re.compile("not connected"))
    for start, end in (arrow.split(">") for arrow in ARROWS.split()):
        drag(page, point(page, start, across=1), point(page, end))
    expect(results).to_contain_text("0.97848")

    x, y = point(page, "e")
    drag(page, (x, y), (x, y + 16))
    button(page, "Delete").click()
    expect(results).to_contain_text("0.9639")
    button(page, "Undo").click()
    expect(results).to_contain_text("0.97848")
    button(page, "Minimal paths").click()
    button(page, "a · e · d").click()
    expect(canvas.locator(".element.lit .name")).to_have_text(["a", "e", "d"])
    expect(canvas.locator(".edge.lit")).to_have_count(4)

    save(page)
    (found,) = json.loads(cli("system", model, "--json").stdout)["reliability"]
    assert found["estimate"] == pytest.approx(0.97848, abs=1e-12)
    layout = yaml.safe_load(model.read_text())["layout"]
    assert layout["e"][1] - 16 == pytest.approx((layout["a"][1] + layout["b"][1]) / 2, abs=8)
    picture = ElementTree.parse(downloaded(page, "Drawing", tmp_path))
    assert {text.text for text in picture.iterfind(".//{*}text")} >= {*BRIDGE, "source", "sink"}
    assert_accessible(page)

    model.write_text(f"{model.read_text()}# a later thought\n")
    button(page, "Arrange").click()
    button(page, "Save").click()
    expect(page.get_by_role("dialog")).to_contain_text("has changed on disk")
    assert "network:" in downloaded(page, "Download my version", tmp_path).read_text()
    assert model.read_text().endswith("# a later thought\n")


def test_a_standby_with_data_is_made_by_keyboard_kept_and_compared(serve, page, cli, tmp_path):
    model, keys = tmp_path / "pair.yaml", page.keyboard
    page.goto(serve("edit", model).url)
    results = page.get_by_label("Results", exact=True)
    block(page, "source").focus()
    for key in ("c", "Tab", "Enter", "Tab", "n", "Enter"):
        keys.press(key)
    keys.type("<b>tx1\n")
    page.get_by_label("Mean, h").fill("-4000")
    expect(block(page, "<b>tx1")).to_have_accessible_name(re.compile("mistake"))
    expect(page.get_by_label("Mean, h")).to_have_attribute("aria-invalid", "true")
    page.get_by_label("Mean, h").fill("4000")
    keys.press("Escape")
    keys.press("s")
    page.get_by_label("Chance that the switch works").fill("0.99")
    expect(results).to_contain_text(re.compile(r"Mean life7,960\sh"))
    button(page, "Keep study").press("Enter")
    expect(page.locator("#notice")).to_contain_text("Kept as study 1")

    block(page, "<b>tx2").focus()
    button(page, "What if it lasted twice as long?").press("Enter")
    expect(results).to_contain_text(re.compile(r"11,920\shas it is: 7,960\sh"))
    keys.press("Enter")
    button(page, "Fit to data").press("Enter")
    button(page, "Paste or upload data…").press("Enter")
    for text in ("time\n5\n-1\n", "time\tevent\n1000\tfailed\n2000\tfailed\n3000\trunning\n"):
        page.get_by_label("Paste from a spreadsheet").fill(text)
        button(page, "Use this data").press("Enter")
        if "-1" in text:
            expect(page.get_by_role("alert")).to_contain_text(re.compile("Line 3.*negative"))
    page.get_by_label("Distribution to fit").select_option("Exponential")
    expect(page.get_by_label("Settings")).to_contain_text("2 failed, 1 running; mean 3,000")
    page.get_by_label("Mean time to repair").fill("8")
    button(page, "Use for all elements").press("Enter")
    expect(results).to_contain_text(
        re.compile(r"Mean life, no repair6,970\sh[\d,]+\sh to.*Availability0\.9")
    )
    assert_accessible(page)

    button(page, "Compare").press("Enter")
    expect(results.get_by_role("row", name="mean life")).to_contain_text(
        re.compile("7,?960.*6,?970")
    )
    report = docx.Document(downloaded(page, "Word report", tmp_path))
    assert "pair.yaml" in report.paragraphs[0].text
    keys.press("Control+s")
    expect(page.get_by_role("banner").get_by_role("status")).to_have_text("Saved")
    assert yaml.safe_load(model.read_text())["structure"] == {
        "standby": {"of": ["<b>tx1", "<b>tx2"], "switch": 0.99}
    }
    study = json.loads(cli("system", model, "--json").stdout)
    assert study["mean_life"]["estimate"] == pytest.approx(6970, rel=1e-3)
    assert "7,960" in cli("studies", tmp_path / "studies.db").stdout


def test_an_element_that_is_weak_by_its_outages_is_marked_with_that_share(serve, page, tmp_path):
    """With repair the pair is hardly ever down, so the mast causes next to every outage."""
    lives = {"tx1": 1000, "tx2": 1000, "mast": 50_000}
    elements = {
        n: {"distribution": "exponential", "mean": m, "repair": 0.1} for n, m in lives.items()
    }
    structure = {"series": [{"parallel": ["tx1", "tx2"]}, "mast"]}
    model = tmp_path / "site.yaml"
    model.write_text(json.dumps({"elements": elements, "structure": structure}))
    page.goto(serve("edit", model).url)
    expect(block(page, "mast")).to_have_accessible_name(re.compile(r"weak · 99\s%"))
    expect(block(page, "tx1")).to_have_accessible_name(re.compile(r"weak · 49\s%"))


def test_an_example_is_extended_with_uploaded_data_and_follows_its_file(serve, page, models):
    model = models / "remote-control.yaml"
    before = model.read_text()
    page.goto(serve("edit", model).url)
    block(page, "radio").click()
    button(page, "Copy in parallel").click()
    button(page, "Data alone").click()
    expect(page.get_by_role("main")).to_contain_text("radio_2: data: is missing")
    button(page, "Paste or upload data…").click()
    table = {"name": "Отказы 1.csv", "mimeType": "text/csv", "buffer": b"time\n2\n3\n5\n6\n7\n"}
    page.get_by_label("Or upload a file").set_input_files(table)
    button(page, "Use this data").click()
    expect(page.get_by_role("dialog")).to_be_hidden()
    page.get_by_label("This share").fill("0.5")
    page.keyboard.press("Tab")
    page.keyboard.type("4")
    page.get_by_label("At least").fill("1")
    expect(page.get_by_label("Results", exact=True)).to_contain_text("1,000 resamples")
    save(page)
    lines = model.read_text().splitlines()
    assert [line for line in before.splitlines() if line not in lines] == []
    assert "  radio_2: {data: Отказы_1.csv, prior: {quantile: {0.5: 4}, lower: 1}}" in lines
    assert "    - [south, shelter, radio_2]" in lines

    model.write_text(model.read_text().replace("cross_cable", "spur"))
    page.evaluate("dispatchEvent(new Event('focus'))")
    expect(block(page, "spur")).to_be_visible()
