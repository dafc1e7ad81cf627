import pytest
from pydantic import ValidationError

from agent.core.errors import InputError
from agent.spec.document import load_document
from agent.spec.services import MetricsSpec, MqttSpec, StoreSpec


@pytest.mark.parametrize(
    ("url", "address"),
    [
        ("mqtt://broker", ("broker", 1883, False)),
        ("mqtts://broker.example/", ("broker.example", 8883, True)),
        ("mqtt://[::1]:1884", ("::1", 1884, False)),
    ],
)
def test_a_url_gives_host_port_and_tls(url, address):
    assert MqttSpec(url=url).address == address


@pytest.mark.parametrize(
    ("text", "key"),
    [
        *((f"url: '{url}'", "url") for url in ("broker", "http://b", "mqtt://", "mqtt://b:0")),
        *((f"url: '{url}'", "url") for url in ("mqtt://b:s3cret", "mqtt://a..b", "mqtt://[b")),
        ("url: mqtt://me:s3cret@broker", "url"),
        ("password: s3cret", "password"),
        ("password_file: p", "username"),
        ("ca_file: ca.crt", "url"),
        ("{url: 'mqtts://b', key_file: k}", "cert_file"),
        *((f"prefix: '{prefix}'", "prefix") for prefix in ("a/#", "a/", "$SYS", "+")),
    ],
)
def test_a_mistake_names_its_key_and_shows_no_password(tmp_path, text, key):
    (tmp_path / "mqtt.yaml").write_text(text)
    with pytest.raises(InputError) as failure:
        load_document(tmp_path / "mqtt.yaml", MqttSpec)
    assert failure.value.key == key
    assert "s3cret" not in str(failure.value)


def test_a_size_needs_a_unit_and_room_to_work():
    assert StoreSpec(max_size="1.5 GB").max_size == 1_500_000_000
    for size in ("500", "10kB", "1TB"):
        with pytest.raises(ValidationError):
            StoreSpec(max_size=size)


def test_metrics_stay_on_loopback_unless_asked():
    assert MetricsSpec(port=9464).host == "127.0.0.1"
