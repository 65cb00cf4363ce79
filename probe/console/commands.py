"""The dialogue: runs each typed line, and keeps `watch` going."""

import logging
from collections.abc import Callable, Iterable
from dataclasses import dataclass

from probe.config.keys import suggestion
from probe.config.settings import Settings
from probe.console import views
from probe.console.board import HISTORY_REPORTS, Board
from probe.console.changes import Changes
from probe.console.editor import MAX_LINE_LENGTH, LineEditor, Signal
from probe.console.guard import Guard
from probe.console.port import Port
from probe.console.recent_log import LOG_LINES, RecentLog
from probe.console.screen import fit
from probe.console.selftest import selftest
from probe.errors import InputError
from probe.telemetry.state import LinkState

HELP = (
    "status          the picture, the broker and the alarms at a glance",
    "watch           each report as it is made; any key stops it",
    "alarms          raised alarms, and the latest changes",
    "history [N]     the last N reports (default 20)",
    "log [N]         the last N lines of the log (default 20)",
    "net             the box's addresses, and the link to the broker",
    "selftest        check the kernels, markers, spool, inputs and clock",
    "get [KEY]       one setting, one table such as alarms, or all",
    "version         what is installed",
    "login, logout   give the PIN, which these four need, or lock again:",
    "set KEY VALUE   change a setting",
    "unset KEY       put a setting back to its default",
    "save            write the changes to the configuration file",
    "restart         start the probe again, with the saved settings",
    "help            this list. Ctrl-C abandons a line.",
)
_DEFAULT_COUNT = 20
_WATCH_ROWS = 16

_log = logging.getLogger(__name__)


@dataclass(frozen=True, slots=True)
class Context:
    """What the dialogue reads and changes. It outlives the port."""

    settings: Settings
    board: Board
    log: RecentLog
    guard: Guard
    changes: Changes
    link_state: Callable[[], LinkState | None]
    restart: Callable[[], None]


class Dialogue:
    """The conversation on one opening of the port."""

    def __init__(self, port: Port, context: Context) -> None:
        self._port = port
        self._context = context
        self._editor = LineEditor(port.write)
        self._asking_pin = False
        self._watched_seq: int | None = None
        self._was_unlocked = False
        self._previous_command = self._command = ""
        settings, board, link_state = context.settings, context.board, context.link_state
        self._bare_commands: dict[str, Callable[[], Iterable[str]]] = {
            "status": lambda: views.status(settings, board.snapshot(), link_state()),
            "watch": self._watch,
            "alarms": lambda: views.alarms(board.snapshot()),
            "net": lambda: views.net(settings, link_state()),
            "selftest": lambda: selftest(settings, board.snapshot(), link_state()),
            "version": lambda: views.version(board.snapshot()),
            "logout": self._logout,
            "save": self._save,
            "restart": self._restart,
        }
        self._commands: dict[str, Callable[[str], Iterable[str]]] = {
            "help": lambda _topic: HELP,
            "history": self._history,
            "log": self._log,
            "get": context.changes.show,
            "login": self._login,
            "set": self._set,
            "unset": self._unset,
        }
        self._say(["", f"vqprobe on {settings.site}/{settings.device}. Type help."])
        self._prompt()

    def feed(self, received: bytes) -> None:
        """Take what was typed."""
        for byte in received:
            if self._watched_seq is not None and not self._editor.is_line_end_tail(byte):
                self._watched_seq = None
                self._prompt()
                # One key only stops it; a line that is sent all at once is a command as well.
                if len(received) == 1 and chr(byte).isprintable():
                    return
            if (line := self._editor.feed(byte)) is not None:
                self._answer(line)
                self._prompt()

    def tick(self) -> None:
        """Do what is due without a keystroke."""
        if self._watched_seq is not None and not self._port.unsent_bytes:
            fresh = [report for report in self._context.board.snapshot().reports if report.seq > self._watched_seq]
            self._say(map(views.report_row, fresh[-_WATCH_ROWS:]))
            self._watched_seq = max((report.seq for report in fresh), default=self._watched_seq)
        if self._was_unlocked and not self._context.guard.unlocked:
            self._say(["", "Locked after being idle."])
            self._prompt()

    def _say(self, lines: Iterable[str]) -> None:
        for line in lines:
            self._port.write(fit(line))

    def _prompt(self) -> None:
        self._was_unlocked = self._context.guard.unlocked
        if self._asking_pin:
            self._editor.prompt("PIN: ", secret=True)
        else:
            self._editor.prompt("" if self._watched_seq is not None else "# " if self._was_unlocked else "> ")

    def _answer(self, line: str | Signal) -> None:
        is_pin, self._asking_pin = self._asking_pin, False
        if line is Signal.INTERRUPTED:
            self._port.discard_output()
            self._say(["^C"])
            return
        try:
            if isinstance(line, Signal):
                raise InputError(f"the line was garbled, not ASCII or over {MAX_LINE_LENGTH} characters; type it again")
            if line.strip():
                self._say(self._login(line.strip()) if is_pin else self._run(*_split(line)))
        except InputError as error:
            self._say([f"Error: {error}"])
        except Exception as error:  # The console is needed most when something is broken.
            _log.error("console: a command failed: %r", error)
            self._say([f"Error: the command failed ({type(error).__name__})"])

    def _run(self, word: str, rest: str) -> Iterable[str]:
        name = "help" if word == "?" else word.lower()
        known = [*self._commands, *self._bare_commands]
        if name not in known:
            raise InputError(f"unknown command{suggestion(name, known) or '; type help'}")
        # Only a real command counts, or line noise would keep the console unlocked.
        self._context.guard.note_activity()
        self._previous_command, self._command = self._command, name
        if name in self._commands:
            return self._commands[name](rest)
        if rest:
            raise InputError(f"{name} takes nothing after it")
        return self._bare_commands[name]()

    def _watch(self) -> list[str]:
        self._watched_seq = max((report.seq for report in self._context.board.snapshot().reports), default=-1)
        return ["Any key stops it.", views.REPORT_HEADER]

    def _history(self, count: str) -> list[str]:
        number = _count(count, "history takes a number of reports", HISTORY_REPORTS)
        return views.history(self._context.board.snapshot(), number)

    def _log(self, count: str) -> list[str]:
        return self._context.log.latest(_count(count, "log takes a number of lines", LOG_LINES)) or ["Nothing yet."]

    def _login(self, pin: str) -> list[str]:
        if not pin:
            self._context.guard.check_may_try()
            self._asking_pin = True
            return []
        self._context.guard.log_in(pin)
        return ["Unlocked. Type logout when you are done."]

    def _logout(self) -> list[str]:
        self._context.guard.lock()
        return ["Locked."]

    def _set(self, words: str) -> list[str]:
        self._context.guard.require()
        key, value = _split(words.replace("=", " ", 1) if _has_equals_sign(words) else words)
        if not value:
            raise InputError("type set KEY VALUE, such as set low_mos 3.5")
        return self._context.changes.set(key, value)

    def _unset(self, key: str) -> list[str]:
        self._context.guard.require()
        return self._context.changes.set(key, None)

    def _save(self) -> list[str]:
        self._context.guard.require()
        return self._context.changes.save()

    def _restart(self) -> list[str]:
        self._context.guard.require()
        if self._context.changes.unsaved and self._previous_command != "restart":
            return ["Some changes are not saved. Type save, or restart again to drop them."]
        self._context.restart()
        _log.info("console: restarting")
        self._say(["Restarting. The prompt returns in a few seconds."])
        self._port.drain()
        return []


def _count(typed: str, what: str, most: int) -> int:
    if typed and not (typed.isdigit() and 1 <= int(typed) <= most):
        raise InputError(f"{what}, from 1 to {most}")
    return int(typed or _DEFAULT_COUNT)


def _split(line: str) -> tuple[str, str]:
    first, _, rest = line.strip().partition(" ")
    return first, rest.strip()


def _has_equals_sign(words: str) -> bool:
    """Say whether it reads `KEY = VALUE`, as `get` prints it."""
    key, sign, _ = words.partition("=")
    return bool(sign) and len(key.split()) == 1
