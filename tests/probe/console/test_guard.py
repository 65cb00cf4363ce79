import pytest

from probe.config.pin import hash_pin
from probe.config.settings import ConsoleSettings
from probe.console import guard as guard_module
from probe.console.guard import Guard
from probe.errors import InputError


@pytest.fixture
def now():
    return [0.0]


def test_each_failure_doubles_the_delay_and_even_the_right_pin_must_wait(now, monkeypatch):
    monkeypatch.setattr(guard_module, "pin_matches", lambda pin, _hash: pin == "123456")
    guard = Guard(ConsoleSettings(pin_hash="any"), lambda: now[0])
    for delay_s in (2, 4, 8, 16, 32, 64, 128, 256, 512, 900, 900):
        with pytest.raises(InputError, match=f"wrong PIN; wait {delay_s} s"):
            guard.log_in("000000")
        now[0] += delay_s - 1
        with pytest.raises(InputError, match="wait 1 s"):
            guard.log_in("123456")
        now[0] += 1
    guard.log_in("123456")
    assert guard.unlocked


def test_activity_puts_off_the_time_out_but_does_not_undo_it(now):
    guard = Guard(ConsoleSettings(pin_hash=hash_pin("123456"), idle_timeout_s=300), lambda: now[0])
    guard.log_in("123456")
    for idle_s, unlocked in ((299, True), (299, True), (301, False)):
        now[0] += idle_s
        guard.note_activity()
        assert guard.unlocked == unlocked
