"""The editor's server: its studies, and the files that it may touch."""

import json

import pytest

from agent.core.errors import InputError
from agent.files.options import ReadOptions
from agent.web.editor.data_files import add_table
from agent.web.editor.elements import Elements
from agent.web.editor.preview import preview


def start(editor, model, **question):
    draft = {"drawing": model["drawing"], "version": model["version"]}
    return editor.request("/api/study", draft | {"question": question}).json


def wait_until_past(editor, state, *stages):
    while state["stage"] in stages:
        state = editor.get(f"/api/study/{state['id']}?after={state['revision']}")
    return state


def finished(editor, model, **question):
    return wait_until_past(editor, start(editor, model, **question), "started", "estimated")


def grid(model, size):
    """A network that takes minutes."""
    ids = {(x, y): f"g{x}-{y}" for x in range(size) for y in range(size)}
    edges = [[ids[x, y], ids[at]] for x, y in ids for at in ((x + 1, y), (x, y + 1)) if at in ids]
    edges += [["source", "g0-0"], [ids[size - 1, size - 1], "sink"]]
    nodes = [{"id": kind, "kind": kind} for kind in ("source", "sink")]
    nodes += [{"id": name, "kind": "block", "part": name} for name in ids.values()]
    elements = [[name, {"data": "monitors.csv", "fit": "weibull"}] for name in ids.values()]
    drawing = {"directed": False, "elements": elements, "nodes": nodes, "edges": edges}
    return model | {"drawing": drawing}


def test_a_study_is_that_of_system_and_a_long_one_gives_way(serve, models, cli, tmp_path):
    path = models / "remote-control.yaml"
    editor = serve("edit", path)
    model = editor.get("/api/model")
    expected = json.loads(cli("system", path, "--at", "6y", "--gamma", "95", "--json").stdout)
    assert finished(editor, model, at=["6y"], gamma=95)["figures"] == expected | {"structure": None}

    long = start(editor, grid(model, 30))
    editor.request("/api/cancel", {"study": long["id"]})
    assert wait_until_past(editor, long, "started")["stage"] == "cancelled"
    long = start(editor, grid(model, 30))
    assert editor.get(f"/api/study/{long['id']}?after=0")["stage"] == "started"
    done = finished(editor, model)
    assert done["figures"]["mean_life"] == expected["mean_life"]
    assert wait_until_past(editor, long, "started")["stage"] == "cancelled"

    other = {"drawing": grid(model, 2)["drawing"], "version": model["version"], "study": done["id"]}
    assert editor.request("/api/keep", other).status == 409
    assert editor.request("/api/model", Host="other.example").status == 400
    assert editor.request("/api/save", other, Origin="http://other.example").status == 403
    assert editor.request("/api/save", {"drawing": {"nodes": []}}).status == 400

    (tmp_path / "outside.csv").write_text("time\n1\n2\n")
    (models / "bad.csv").write_text("time\n1\nsoon\n")
    for file, words in (
        ("../outside.csv", "outside"),
        ("bad.csv", "bad.csv:3"),
        ("no.csv", "no.csv"),
    ):
        model["drawing"]["elements"][1][1] = {"data": file}
        (mistake,) = finished(editor, model)["mistakes"]
        assert (mistake["element"], words in mistake["text"]) == ("fibre_south", True)
    assert editor.stop() == 0


def test_no_data_is_read_or_written_outside_the_models_folder(models, tmp_path):
    outside = tmp_path / "outside.csv"
    outside.write_text("time\n1\n2\n")
    (models / "link.csv").symlink_to(outside)
    elements = Elements(models / "ils-site.yaml", ReadOptions())
    for name in ("../outside.csv", str(outside), "link.csv"):
        for keys in ({"data": name}, {"data": "monitors.csv", "repair": {"data": name}}):
            assert "outside the model's folder" in preview(elements, keys, "h", 0.9)["problem"]

    def add(name, content=b"time\n3\n4\n"):
        return add_table(models, name, content, "h", ReadOptions())

    before = {path: path.read_bytes() for path in tmp_path.rglob("*.*")}
    names = ("../outside.csv", "..\\outside.csv", "link.csv", "monitors.csv")
    assert [*map(add, names)] == ["outside.csv", "outside.csv", "link-2.csv", "monitors-2.csv"]
    for name, content in (("ils-site.yaml", b"time\n3\n"), ("empty.csv", b"time\n")):
        with pytest.raises(InputError):
            add(name, content)
    assert {path: path.read_bytes() for path in before} == before
    assert len(list(tmp_path.rglob("*.*"))) == len(before) + 3


def test_data_is_drawn_at_its_mean_ranks_and_anew_when_its_file_changes(tmp_path):
    elements, keys = (
        Elements(tmp_path / "m.yaml", ReadOptions()),
        {"data": "d.csv", "fit": "exponential"},
    )
    (tmp_path / "d.csv").write_text("time,event\n1,1\n2,0\n3,1\n4,1\n")
    found = preview(elements, keys, "h", 0.9)
    assert found["data"] == {"time": [1, 3, 4], "survival": pytest.approx([4 / 5, 8 / 15, 4 / 15])}
    # The fit is numerical, and the page shows four digits of it.
    assert found["parameters"] == {"mean": pytest.approx(10 / 3, rel=1e-4)}
    (tmp_path / "d.csv").write_text("time\n5\n7\n")
    assert preview(elements, keys, "h", 0.9)["parameters"] == {"mean": pytest.approx(6, rel=1e-4)}
