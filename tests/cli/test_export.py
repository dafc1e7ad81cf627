import json

from tests.rig import NOW, STATUS, TEMP, TX, Rig, minutes, write_config


def test_an_export_replays_to_the_daemons_events(cli, tmp_path):
    rig = Rig(tmp_path).start(TEMP.replace("1min", "1min, value: air.c"), STATUS)
    readings = minutes([20.1, 1 / 3, 95, 95, *[20] * 20], NOW - 9999.123456)
    rig.send("p/1/temp", *({"time": r["time"], "air": {"c": r["value"]}} for r in readings))
    rig.send("ils/b/status", "FAULT", retained=True)
    rig.send("ils/a/status", *["OK", "FAULT"] * 6)
    rig.close()
    events = []
    for name, header in (("temp", "time,air.c\n"), ("tx", "time,unit,event\n")):
        text = cli("export", rig.config, name).stdout
        assert text.startswith(header)
        lines = cli("replay", rig.config, f"{name}=-", "--json", stdin=text).stdout.splitlines()
        events += map(json.loads, lines)
    assert len(events) == 3
    assert events == rig.status()["events"]


def test_a_units_name_stays_text(cli, tmp_path):
    rig = Rig(tmp_path).start(TX)
    rig.send("ils/a/failure", {"time": NOW, "unit": "=1+1,'; DROP TABLE inputs"})
    rig.close()
    row = cli("export", rig.config, "tx").stdout.splitlines()[1]
    assert row == "2026-06-01T00:00:00Z,\"'=1+1,'; DROP TABLE inputs\",failure"


def test_without_a_store_there_is_only_the_header(cli, tmp_path):
    config = write_config(tmp_path / "site.yaml", TEMP)
    result = cli("export", config, "temp")
    assert (result.stdout, list(tmp_path.iterdir())) == ("time,value\n", [config])
    assert "no store" in result.stderr
    assert cli("export", config, "other").exit_code == 2
