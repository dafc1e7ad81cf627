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
