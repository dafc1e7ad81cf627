import pytest

from agent.files.options import ReadOptions


@pytest.fixture
def saved(tmp_path):
    """Save text or bytes as a file."""

    def save(content, encoding="utf-8"):
        path = tmp_path / "table.csv"
        path.write_bytes(content if isinstance(content, bytes) else content.encode(encoding))
        return path

    return save


@pytest.fixture
def remarks():
    return []


@pytest.fixture
def options(remarks):
    """Reading options whose remarks go to `remarks`."""
    return lambda **given: ReadOptions(remark=remarks.append, **given)
