import pytest

from probe.telemetry import backlog, session


@pytest.fixture(autouse=True)
def quick_retries(monkeypatch):
    monkeypatch.setattr(session, "FIRST_DELAY_S", 0.02)
    monkeypatch.setattr(session, "LONGEST_DELAY_S", 0.1)
    monkeypatch.setattr(backlog, "RETRY_S", 0.05)
