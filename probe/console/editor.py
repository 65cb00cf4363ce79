"""Turns keystrokes into lines, with echo, on a line that may be noisy."""

import re
from collections.abc import Callable
from enum import Enum, auto

from probe.console.screen import COLUMNS

MAX_LINE_LENGTH = 200

_CTRL_C, _TAB, _LF, _CR, _CTRL_U, _ESCAPE = 0x03, 0x09, 0x0A, 0x0D, 0x15, 0x1B
_BACKSPACES = (0x08, 0x7F)
_PRINTABLE = range(0x20, 0x7F)
# Arrow and function keys: ESC [ or ESC O, parameters, and one final character.
_UNFINISHED_SEQUENCE = re.compile(rb"\x1b([\[O][0-9;]{0,8})?")
# Stands in the line for a byte that is not ASCII, so that a damaged command is refused and not misread.
_DAMAGE = "\ufffd"
# The rest of the line shows as stars: a PIN, after its command or where none was asked for, or the options of a URL.
_BEFORE_SECRET = re.compile(r"\s*(login\s|(?=[0-9]))|.*?://[^?]*\?", re.IGNORECASE)


class Signal(Enum):
    """What ended a line that is not to be run."""

    INTERRUPTED = auto()
    DAMAGED = auto()


class LineEditor:
    """Feed it bytes one by one; it echoes through `write`."""

    def __init__(self, write: Callable[[str], None]) -> None:
        self._write = write
        self._prompt = ""
        self._secret = False
        self._line = ""
        self._too_long = False
        self._sequence = b""
        self._previous = 0

    def prompt(self, text: str, *, secret: bool = False) -> None:
        """Begin a new line. What is typed after a secret prompt shows as stars."""
        self._prompt, self._secret, self._line, self._too_long = text, secret, "", False
        self._write(text)

    def is_line_end_tail(self, byte: int) -> bool:
        """Say whether `byte` is only the second half of a CRLF, or the NUL that some terminals send after CR."""
        return self._previous == _CR and byte in (_LF, 0)

    def feed(self, byte: int) -> str | Signal | None:
        """Take a byte. Return the line if the byte ends one."""
        is_tail = self.is_line_end_tail(byte)
        self._previous = byte
        if is_tail or self._in_escape_sequence(byte):
            return None
        if byte == _CTRL_C:
            return Signal.INTERRUPTED
        if byte in (_CR, _LF):
            self._write("\n")
            return Signal.DAMAGED if self._too_long or _DAMAGE in self._line else self._line
        if byte in _BACKSPACES:
            self._erase()
        elif byte == _CTRL_U:
            while self._line:
                self._erase()
        elif byte in _PRINTABLE or byte == _TAB:
            self._insert(" " if byte == _TAB else chr(byte))
        elif byte > _PRINTABLE.stop and self._line:
            self._insert(_DAMAGE)
        return None

    def _in_escape_sequence(self, byte: int) -> bool:
        begun, self._sequence = self._sequence, b""
        if byte == _ESCAPE:
            begun = b""
        if _UNFINISHED_SEQUENCE.fullmatch(longer := begun + bytes([byte])):
            self._sequence = longer
            return True
        return len(begun) > 1 and byte in _PRINTABLE

    def _shown(self) -> str:
        public = _BEFORE_SECRET.match(self._line)
        visible = 0 if self._secret else public.end() if public else len(self._line)
        return self._prompt + self._line[:visible].replace(_DAMAGE, "?").ljust(len(self._line), "*")

    def _insert(self, character: str) -> None:
        if len(self._line) == MAX_LINE_LENGTH:
            self._too_long = True
            return
        self._line += character
        shown = self._shown()
        self._write(shown[-1] + ("" if len(shown) % COLUMNS else "\n"))

    def _erase(self) -> None:
        if not self._line:
            return
        at_row_start = len(self._shown()) % COLUMNS == 0
        self._line = self._line[:-1]
        self._too_long = self._too_long and bool(self._line)
        # A dumb terminal cannot go up a row, so the row above is written again.
        self._write(self._shown()[1 - COLUMNS :] if at_row_start else "\b \b")
