import pytest

from host_tools.votes.sheet import read_sheet


@pytest.fixture
def sheet(tmp_path):
    def sheet(text):
        (tmp_path / "votes.csv").write_text(text)
        return read_sheet(tmp_path / "votes.csv")

    return sheet
