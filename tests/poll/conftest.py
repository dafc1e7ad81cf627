import json

import pytest

from tests.poll.equipment import write_secrets


@pytest.fixture
def poll_file(tmp_path):
    """Writes a site file with these devices, beside the secrets."""
    write_secrets(tmp_path)

    def write(devices, **more):
        site = {"site": "east", "poll": devices, **more}
        (tmp_path / "site.yaml").write_text(json.dumps(site))
        return tmp_path / "site.yaml"

    return write


@pytest.fixture
def once(cli, poll_file):
    """Reads one device. Gives its values, and what was said of the errors."""

    def read(values, **protocol):
        config = poll_file({"it": {"topic": "ils/it", "values": values, **protocol}})
        result = cli("poll", config, "--once", "--json")
        assert result.exit_code == (1 if result.stderr else 0), result.stderr
        assert "s3cret" not in result.output
        return json.loads(result.stdout)["it"], result.stderr

    return read
