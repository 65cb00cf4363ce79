"""Follows the channel that the box's middleware writes into a file, and times each change."""

import logging
import stat
from pathlib import Path

from probe.channel.breaks import BreakDetector
from probe.channel.grid import sample_grid
from probe.channel.tuning import Tuning, duration_s
from probe.errors import InputError
from probe.files import read_text
from probe.telemetry.topics import check_name
from probe.video.frame import Frame, NoSignal

# A longer wait for the new channel is a fault, and is measured as one.
MAX_ZAP_S = 10.0
# A picture that has run this long with no break is taken for the new channel's.
_OLD_PICTURE_S = 1.0
# A file that is written in place is empty for a moment.
_SETTLE_S = 0.3
_LOOK_EVERY_S = 0.03
_MAX_BYTES = 1024
_STANDBY = ""

_log = logging.getLogger(__name__)


def read_channel(path: Path) -> str:
    """Return the name in the file, or "" for standby. Space and NUL around it are ignored."""
    try:
        if not stat.S_ISREG(path.stat().st_mode):
            raise InputError(f"{path} is not a plain file")
    except OSError as error:
        raise InputError(f"cannot read {path}: {error.strerror}") from None
    name = read_text(path, max_bytes=_MAX_BYTES).strip().strip("\0").strip()
    return name and check_name(name, str(path))


class ChannelFile:
    """A `Tuner`. While the file cannot be used, the channel is `fallback`, so that a wrong path silences no alarm."""

    def __init__(self, path: Path, fallback: str | None) -> None:
        self._path = path
        self._fallback = fallback
        self._unusable = False
        self._name = self._read()
        self.tuning = Tuning(None, "standby") if self._name == _STANDBY else Tuning(self._name)
        self._breaks = BreakDetector()
        self._unread_s = self._unsettled_s = self._waited_s = 0.0

    def follow(self, item: Frame | NoSignal) -> None:
        step_s = duration_s(item)
        self._unread_s += step_s
        # Within its grace, a lost signal moves no time.
        if self._unread_s >= _LOOK_EVERY_S or isinstance(item, NoSignal):
            self._look()
        if self.tuning.state == "tuning":
            self._wait(item, step_s)

    def _look(self) -> None:
        name, since_s, self._unread_s = self._read(), self._unread_s, 0.0
        doubtful = name != self._name and (name == _STANDBY or self._unusable)
        self._unsettled_s = self._unsettled_s + min(since_s, _SETTLE_S / 2) if doubtful else 0.0
        if name == self._name or (doubtful and self._unsettled_s < _SETTLE_S):
            return
        self._name, self._breaks, self._waited_s = name, BreakDetector(), 0.0
        self.tuning = Tuning(None, "standby") if name == _STANDBY else Tuning(name, "tuning")

    def _wait(self, item: Frame | NoSignal, step_s: float) -> None:
        grid = sample_grid(item.luma) if isinstance(item, Frame) else None
        if self._breaks.observe(grid, step_s) is not None:
            skipped_s = step_s * item.skipped / (1 + item.skipped) if isinstance(item, Frame) else 0.0
            self.tuning = Tuning(self._name, zap_time_s=self._waited_s + skipped_s)
        elif self._waited_s >= (MAX_ZAP_S if grid is None or self._breaks.blank_s else _OLD_PICTURE_S):
            self.tuning = Tuning(self._name)
        self._waited_s += step_s

    def _read(self) -> str | None:
        try:
            name = read_channel(self._path)
        except InputError as error:
            if not self._unusable:
                _log.warning("the channel is not known: %s", error)
            self._unusable = True
            return self._fallback
        self._unusable = False
        return name
