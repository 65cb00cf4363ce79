"""Decides whether the person at the console may change things."""

import logging
import math
import time
from collections.abc import Callable

from probe.config.pin import pin_matches
from probe.config.settings import ConsoleSettings
from probe.errors import InputError

_FIRST_DELAY_S = 2.0
_LONGEST_DELAY_S = 900.0

_log = logging.getLogger(__name__)


class Guard:
    """It outlives the port, so that unplugging the adapter does not cut a delay short."""

    def __init__(self, settings: ConsoleSettings, clock: Callable[[], float] = time.monotonic) -> None:
        self._settings = settings
        self._clock = clock
        self._next_delay_s = _FIRST_DELAY_S
        self._barred_until = -math.inf
        self._open_until = -math.inf

    @property
    def unlocked(self) -> bool:
        """Whether the PIN was given, and the console has been in use since."""
        return self._clock() < self._open_until

    def check_may_try(self) -> None:
        """Raise `InputError` if no PIN would be accepted now."""
        if self._settings.pin_hash is None:
            raise InputError("no PIN is set, so nothing can be changed here; set one with vqprobe pin")
        if (wait_s := self._barred_until - self._clock()) > 0:
            raise InputError(f"a wrong PIN was given; wait {math.ceil(wait_s)} s")

    def log_in(self, pin: str) -> None:
        """Unlock, or raise `InputError`. Each failure doubles the delay before the next try."""
        self.check_may_try()
        self.lock()
        if not pin_matches(pin, self._settings.pin_hash or ""):
            delay_s, self._next_delay_s = self._next_delay_s, min(2 * self._next_delay_s, _LONGEST_DELAY_S)
            self._barred_until = self._clock() + delay_s
            _log.warning("console: a wrong PIN was given")
            raise InputError(f"wrong PIN; wait {delay_s:.0f} s")
        _log.info("console: unlocked")
        self._next_delay_s = _FIRST_DELAY_S
        self._open_until = self._clock() + self._settings.idle_timeout_s

    def require(self) -> None:
        """Raise `InputError` unless it is unlocked."""
        if not self.unlocked:
            self.check_may_try()
            raise InputError("changes need the PIN; type login")

    def note_activity(self) -> None:
        """Start the idle time-out again."""
        if self.unlocked:
            self._open_until = self._clock() + self._settings.idle_timeout_s

    def lock(self) -> None:
        """Ask for the PIN again."""
        self._open_until = -math.inf
