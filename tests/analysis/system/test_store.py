import json
import sqlite3
from contextlib import closing

import docx
import pytest

MODEL = """# kept as written
elements:
  "a'); --": {data: a.csv, fit: exponential}
  <b>: {reliability: 0.99}
network: {source: s, sink: t, edges: [[s, m], [m, t, "a'); --"]], nodes: {m: <b>}}
"""
LIVES = "time,event,time_from\n10,1,\n30,1,20\n50,0,\n"


@pytest.fixture
def store(tmp_path):
    return tmp_path / "studies.db"


def test_a_study_comes_back_whole_after_its_files_are_gone(cli, study, store, tmp_path):
    first = study(MODEL, "--store", store, "--seed", 2**70, "--paths", 3, a=LIVES)
    shown = cli("system", tmp_path / "model.yaml", "--seed", 2**70, "--paths", 3).stdout
    (tmp_path / "model.yaml").unlink()
    (tmp_path / "a.csv").unlink()
    again = json.loads(cli("studies", store, 1, "--json").stdout)
    assert again.items() >= first.items()
    assert again["model_text"] == MODEL
    rows = [(row["time"], row["event"], row["time_from"]) for row in again["data"]["a'); --"]]
    assert rows == [(10, "failed", None), (30, "failed", 20), (50, "running", None)]
    assert cli("studies", store, 1, "--report", tmp_path / "r.html").stdout == shown
    assert "&lt;b&gt;" in (tmp_path / "r.html").read_text()


def test_studies_are_listed_and_compared(cli, study, store, tmp_path):
    study(MODEL, "--store", store, a=LIVES)
    study(MODEL, "--store", store, "--improve", "<b>=2")
    listing = cli("studies", store).stdout.splitlines()
    assert [line.split()[0] for line in listing] == ["study", "1", "2"]
    assert "<b> × 2" in listing[2]
    compared = cli("studies", store, 2, 1, "--report", tmp_path / "r.docx").stdout
    assert compared.split()[:5] == ["figure", "study", "2", "study", "1"]
    assert len(docx.Document(tmp_path / "r.docx").inline_shapes) == 1
    assert "no study 3" in cli("studies", store, 3).stderr


@pytest.mark.parametrize("foreign", ["database", "text"])
def test_another_file_is_left_as_it_is(cli, model, store, foreign):
    if foreign == "text":
        store.write_text("time\n1\n" * 50)
    else:
        with closing(sqlite3.connect(store)) as db:
            db.execute("CREATE TABLE inputs (x)")
    before = store.read_bytes()
    result = cli("system", model(MODEL, a=LIVES), "--store", store)
    assert (result.exit_code, store.read_bytes()) == (2, before)
    assert "not a store of studies" in result.stderr


def test_a_missing_or_newer_store_is_refused(cli, study, store):
    assert cli("studies", store).exit_code == 2
    assert not store.exists()
    study(MODEL, "--store", store, a=LIVES)
    with closing(sqlite3.connect(store)) as db:
        db.execute("PRAGMA user_version = 2")
    assert "newer release" in cli("studies", store).stderr


def test_a_comparison_reads_each_curve_at_the_others_times(cli, model, tmp_path):
    path = model("elements: {a: {distribution: exponential, mean: 100}}\nstructure: a")
    for time in (50, 100):
        cli("system", path, "--at", time, "--store", tmp_path / "s.db")
    *_, early, late = cli("studies", tmp_path / "s.db", 1, 2).stdout.splitlines()
    assert early.split()[2:] == ["0.6065", "about", "0.61"]
    assert late.split()[2:] == ["about", "0.37", "0.3679"]
