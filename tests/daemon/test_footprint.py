import gc
import subprocess
import sys
from pathlib import Path

from agent.daemon.footprint import keep_pauses_short
from tests.broker import Agent, Client, Mosquitto
from tests.rig import TX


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


def test_a_daemon_without_tls_does_not_load_openssl(live):
    live.start(TX)
    live.client.publish_all([("ils/a/failure", "x")] * 5)
    live.client.wait_for_events(1)
    assert "/_ssl." not in Path(f"/proc/{live.agent.process.pid}/maps").read_text()


TURNS_TO_TLS = """
from agent.daemon.footprint import keep_imports_small
keep_imports_small()
import agent.daemon.loop, socket, sys
from agent.mqtt import connect, credentials
from paho.mqtt import client
assert "_ssl" not in sys.modules
context = credentials.ssl.create_default_context()
import ssl
assert isinstance(context.wrap_socket(socket.socket(), server_hostname="a"), client.ssl.SSLSocket)
assert client.ssl.SSLWantReadError is ssl.SSLWantReadError
assert issubclass(connect.ssl.SSLCertVerificationError, ssl.SSLError)
"""


def test_the_first_use_of_tls_gives_every_module_the_real_classes():
    subprocess.run([sys.executable, "-c", TURNS_TO_TLS], check=True)
