import json

import pytest


@pytest.fixture
def model(tmp_path):
    """Write a model, and data files named by the keywords."""

    def write(text, **tables):
        for name, content in tables.items():
            (tmp_path / f"{name}.csv").write_text(content)
        (tmp_path / "model.yaml").write_text(text)
        return tmp_path / "model.yaml"

    return write


@pytest.fixture
def study(cli, model):
    """The JSON of a study of a model's text."""

    def run(text, *flags, **tables):
        result = cli("system", model(text, **tables), "--json", *flags)
        assert result.exit_code == 0, result.output
        return json.loads(result.stdout)

    return run
