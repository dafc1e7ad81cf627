import gc

from agent.daemon.footprint import keep_pauses_short
from tests.broker import Agent, Client, Mosquitto


def test_the_daemon_leaves_an_installed_pandas_alone(tmp_path):
    (tmp_path / "pandas.py").write_text("raise SystemExit('pandas was imported')")
    with Mosquitto(tmp_path / "broker") as broker, Client(broker.port, "navaid/#") as client:
        detector = "{kind: failure_rate, topic: t, mtbf: 1d, threshold: 3}"
        config = tmp_path / "site.yaml"
        config.write_text(f"site: s\nmqtt: {{url: '{broker.url}'}}\ndetectors: {{tx: {detector}}}")
        with Agent(config, env={"PYTHONPATH": str(tmp_path)}) as agent:
            client.wait_for_health()
            assert agent.stop() == 0


def test_garbage_collection_passes_over_what_was_loaded_but_not_over_new_garbage():
    loaded = [[]]
    keep_pauses_short()
    try:
        cycle = []
        cycle.append(cycle)
        del cycle
        assert gc.collect() >= 1
        assert not any(item is loaded for item in gc.get_objects())
    finally:
        gc.unfreeze()
