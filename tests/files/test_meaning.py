"""A column that could change what the rows mean is used or named, never passed over."""

import json

import pytest
from hypothesis import given
from hypothesis import strategies as st

from agent.core.errors import InputError
from agent.files.inspections import read_inspections
from agent.files.options import ReadOptions
from agent.files.readings import read_readings
from agent.spec.source import ReadingSource

T = 1_790_000_000
DRIFT = "kind: drift, sample_every: 1min, sigma: 0.05, false_alarm_every: 1y, limits: {upper: 44}"


def table(header, *rows):
    """Each row starts with its minute."""
    lines = [",".join(map(str, (T + 60 * minute, *cells))) for minute, *cells in rows]
    return "\n".join([f"time,{header}", *lines]) + "\n"


@pytest.fixture
def values(saved, options):
    def read(text, where=(), keys=(), **more):
        spec = ReadingSource(kind="any", **dict(keys), **more)
        given = options(where=dict(where)).for_detector("sdm", ["ddm", "sdm"])
        return [value for _, value in read_readings(saved(text), spec.value, given, spec=spec)]

    return read


LONG = table("tag,value", (0, "TX1.SDM", 45), (0, "TX2.SDM", 40), (1, "TX1.SDM", 46))


@pytest.mark.parametrize(
    "text",
    [
        LONG,
        table("channel,value", (0, 1, 5), (1, 2, 6), (2, 1, 5), (3, 2, 6)),
        table("Antenne,value", (0, "L", 5), (1, "L", 5), (0, "R", 6), (1, "R", 6)),
        table("tx,value", (0, 1, 5), (1, 2, 6), (2, 1, 5), (3, 2, 6)),
    ],
)
def test_several_series_are_refused_and_listed(values, text):
    with pytest.raises(InputError, match=r"holds several series, '.*', '.*'; choose .* --where"):
        values(text)


def test_a_tag_is_picked_by_the_flag_the_key_or_the_name(values):
    assert values(LONG, {"TAG": ("tx1.sdm",)}) == [45, 46]
    assert values(LONG, keys={"where": {"tags.tag": "TX2.SDM"}}) == [40]
    assert values(LONG, keys={"where": {"id": "TX2.SDM"}}) == [40]
    assert values(LONG, {"tag": ("TX2.SDM",)}, keys={"where": {"tag": "TX1.SDM"}}) == [40]
    assert values(LONG.replace("TX2.SDM", "TX1.DDM")) == [45, 46]
    assert values(table("tag,value", (0, "sdm.", 1), (0, "ddm", 2), (1, "SDM", 3))) == [1, 3]
    assert values(LONG, {"tag": ("TX1.SDM", "TX2.SDM")}) == [45, 40, 46]


@pytest.mark.parametrize(
    ("where", "message"),
    [({"tag": ("x",)}, "is 'x' in no row; choose from 'TX1.SDM'"), ({"tga": ("x",)}, "'tga'")],
)
def test_a_where_that_picks_nothing_is_an_error(values, where, message):
    with pytest.raises(InputError, match=message):
        values(LONG, where)


def test_a_changeover_or_a_mode_is_named_and_a_row_number_is_not(values, remarks):
    rows = [(n, n, "tx1" if n < 3 else "tx2", "TEST" if n == 1 else "ON", 40) for n in range(6)]
    assert len(values(table("point,unit,mode,value", *rows))) == 6
    assert [remark.split("'")[1] for remark in remarks] == ["unit", "mode"]


def test_bad_quality_is_left_out_by_its_words_or_by_good(values, remarks):
    assert values(table("value,Quality", (0, 1, "Good"), (1, 2, "Bad_CommFailure"))) == [1]
    assert "bad quality" in remarks[0]
    coded = table("value,q", (0, 1, 192), (1, 2, 0), (2, 3, 192))
    assert values(coded, good={"q": 192}) == [1, 3]
    assert values(coded) == [1, 2, 3]
    assert "the column 'q' is not read" in remarks[-1]


def test_a_word_in_place_of_a_reading_is_skipped_and_counted(values, remarks):
    assert values(table("value", (0, 1), (1, "I/O Timeout"), (2, "#DIV/0!"), (3, "２"))) == [1, 2]
    assert "skipped 2 of 4 rows" in remarks[0]
    assert "'I/O Timeout', '#DIV/0!'" in remarks[0]


@pytest.mark.parametrize("cell", [">100", "inf", "4O.1", "900 mV", "(0.5)", "about 4"])
def test_what_may_be_a_reading_is_not_skipped(values, cell):
    rows = [(n, "1.5 V") for n in range(30)]
    assert values(table("value", *rows)) == [1.5] * 30
    with pytest.raises(InputError, match=":32: value: "):
        values(table("value", *rows, (30, cell)))


def test_ignore_and_scale_apply(values):
    assert values(table("value", (0, 10), (1, 65535)), ignore=65535, scale=0.5, offset=1) == [6]


@given(st.lists(st.tuples(st.sampled_from("abc"), st.integers(0, 99)), min_size=1, max_size=1200))
def test_where_gives_exactly_the_rows_of_its_tag(tmp_path_factory, rows):
    path = tmp_path_factory.getbasetemp() / "tags.csv"
    path.write_text(table("tag,value", *((n, *row) for n, row in enumerate(rows))))
    wanted = rows[-1][0]
    found = read_readings(path, "value", ReadOptions(where={"tag": (wanted,)}))
    assert list(found) == [(T + 60 * n, v) for n, (tag, v) in enumerate(rows) if tag == wanted]


def test_a_fleet_may_have_a_column_for_each_unit_or_more_columns_that_go_with_it(saved, options):
    wide = read_inspections(str(saved("hours,a,b\n0,1,2\n10,3,\n")), options(), None)
    assert (wide.units, wide.values.tolist(), wide.ages.tolist()) == (
        list("aba"),
        [1, 2, 3],
        [0, 0, 10],
    )
    text = "serial,name,hours,value\n1,x,0,1\n2,y,0,2\n1,x,10,3\n"
    assert read_inspections(str(saved(text)), options(), None).units == list("121")
    with pytest.raises(InputError, match="several series"):
        read_inspections(str(saved(text.replace("2,y", "1,y"))), options(), None)


@pytest.fixture
def replay(cli, tmp_path):
    """With detectors that have no topic."""

    def run(detectors, text, *flags):
        lines = [f"  {name}: {{{DRIFT}, {keys}}}" for name, keys in detectors.items()]
        (tmp_path / "s.yaml").write_text("\n".join(["site: s", "detectors:", *lines]))
        (tmp_path / "a=b.csv").write_text(text)
        return cli("replay", tmp_path / "s.yaml", tmp_path / "a=b.csv", *flags)

    return run


def test_a_file_feeds_the_detectors_that_it_has_each_from_its_own_column(replay):
    text = table("ddm,B", (0, 1, 45), (1, 1, 45))
    result = replay({"ddm": "", "sdm": "", "rf": ""}, text, "--column", "SDM.value=B")
    assert result.stdout.splitlines()[1:] == [
        "ddm: 2 inputs, no alarms",
        "sdm: 2 inputs, 1 alarm (limit still active at the end)",
    ]
    assert "no effect" not in result.stderr


def test_a_file_that_names_no_detector_feeds_the_only_one_or_is_refused(replay):
    assert replay({"a": ""}, table("value", (0, 1))).stdout == "a: 1 input, no alarms\n"
    assert "as in a=FILE" in replay({"a": "", "b": ""}, table("value", (0, 1))).stderr


def test_each_makes_an_instance_for_every_tag(replay):
    result = replay({"sdm": "each: {field: tag}"}, LONG, "--json")
    assert {json.loads(line)["detector"] for line in result.stdout.splitlines()} == {"sdm.TX1.SDM"}
    assert "sdm.TX2.SDM: 1 input, no alarms" in result.stderr


def test_a_site_without_topics_is_for_offline_work_alone(replay, cli, tmp_path):
    assert replay({"a": ""}, table("value", (0, 1))).exit_code == 0
    assert "detectors.a.topic: is missing" in cli("check", tmp_path / "s.yaml").stderr


def test_an_export_is_not_scaled_twice(rig, cli, tmp_path):
    rig.start(f"a: {{{DRIFT}, topic: t, scale: 0.1, ignore: 45}}")
    rig.send("t", *({"time": rig.clock.now - 600 + 60 * n, "value": 450} for n in range(5)))
    exported = cli("export", rig.config, "a").stdout
    events = cli("replay", rig.config, "a=-", "--json", stdin=exported).stdout.splitlines()
    assert [json.loads(line)["id"] for line in events] == [e["id"] for e in rig.status()["events"]]
    assert events


@pytest.mark.parametrize(
    ("name", "inputs"),
    [
        *((f"{n}.csv", 20) for n in ("long", "influx2", "grafana_old", "grafana_fmt", "ymdcols")),
        *((f"{n}.csv", 19) for n in ("pi", "ha", "grafana_undef", "quality")),
        *((n, 20) for n in ("wide.csv", "wide_named.csv", "wide.ods", "wide.xls", "toa5.dat")),
    ],
)
def test_the_shared_exports_all_show_the_one_breach(cli, cases, name, inputs):
    result = cli("replay", cases / "files/site.yaml", f"sdm={cases / 'files' / name}")
    breach, summary = result.stdout.splitlines()
    assert "sdm is 45.5, beyond" in breach
    assert summary.startswith(f"sdm: {inputs} inputs, 1 alarm")


def test_a_column_that_is_named_like_another_detector_is_pointed_out(values, remarks):
    assert values(table("ddm", (0, 1))) == values(table("tag,value", (0, "Loc.DDM", 1))) == [1]
    assert ["named like the detector ddm" in remark for remark in remarks] == [True, True]


def test_preventive_work_is_named_and_can_be_left_out(cli, cases):
    log = cases / "files/cmms.csv"
    assert "the column 'Work type' is not read" in cli("audit", log).stderr
    result = cli("audit", log, "--where", "Work type=Corrective")
    assert (result.stdout[:15], result.stderr) == ("No change found", "")


def test_a_header_may_start_like_markup_but_a_page_is_refused(values):
    assert values("<b>at</b>,value\n2026-01-01,1\n2026-01-02,2\n") == [1, 2]
    with pytest.raises(InputError, match="HTML"):
        values("<table>\n<tr><td>1</td></tr>\n</table>\n")
