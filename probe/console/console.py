"""Serves the serial line on a thread of its own, and opens it again whenever it is lost."""

import logging
import threading
from collections.abc import Callable
from pathlib import Path

from probe.config.settings import AlarmSettings, Settings
from probe.console.board import Board
from probe.console.changes import Changes
from probe.console.commands import Context, Dialogue
from probe.console.guard import Guard
from probe.console.port import PORT_ERRORS, Port, explain
from probe.console.recent_log import RecentLog
from probe.errors import InputError
from probe.getty import has_getty
from probe.telemetry.messages import Message
from probe.telemetry.state import LinkState

_TICK_S = 0.2
_REOPEN_S = 1.0
# A pause after each read and write, so that a flood of noise or an echoing line costs little CPU.
_BREATH_S = 0.02

_log = logging.getLogger(__name__)


class Console:
    """The `Sink` for a technician.

    On the console's thread it calls `apply_alarms` with changed alarm settings, and `restart` for that command.
    That returns at once, or raises `InputError` if the probe would not start again.
    """

    def __init__(
        self,
        settings: Settings,
        *,
        config_path: Path | None,
        link_state: Callable[[], LinkState] | None,
        apply_alarms: Callable[[AlarmSettings], None],
        restart: Callable[[], None],
    ) -> None:
        if settings.console.serial is None:
            raise InputError("console.serial: names no port")
        self._device = settings.console.serial
        self._context = Context(
            settings=settings,
            board=Board(),
            log=RecentLog(),
            guard=Guard(settings.console),
            changes=Changes(settings, config_path, apply_alarms),
            link_state=link_state or (lambda: None),
            restart=restart,
        )
        self._problem: str | None = None
        self._closed = threading.Event()
        self._thread = threading.Thread(target=self._run, name="console", daemon=True)

    def start(self) -> None:
        """Begin to serve. A port that is not there yet is waited for."""
        self._thread.start()

    def send(self, message: Message) -> None:
        """Take note of a message. It never touches the line."""
        self._context.board.add(message)

    def close(self) -> None:
        """Stop serving, and close the port."""
        self._closed.set()
        self._context.log.close()
        if self._thread.is_alive():
            self._thread.join(_REOPEN_S)

    def _run(self) -> None:
        while not self._closed.is_set():
            try:
                self._serve(Port(self._device, self._context.settings.console.baud))
            except PORT_ERRORS as error:
                if explain(error) != self._problem:
                    self._problem = explain(error)
                    _log.warning("console: cannot use %s: %s; it will be tried again", self._device, self._problem)
                self._closed.wait(_REOPEN_S)

    def _serve(self, port: Port) -> None:
        try:
            if has_getty(self._device):
                _log.warning("console: a getty also reads %s and will take keystrokes; disable it", self._device)
            dialogue = Dialogue(port, self._context)
            while not self._closed.wait(_BREATH_S):
                dialogue.feed(port.exchange(_TICK_S))
                dialogue.tick()
                if self._problem is not None:
                    _log.info("console: %s is open", self._device)
                    self._problem = None
        finally:
            self._context.guard.lock()
            port.close()
