"""A technician's end of a serial cable, made of a pty."""

import os
import select
import tty
from contextlib import suppress

from tests.support.brokers import wait_until

PROMPTS = ("\n> ", "\n# ", "\nPIN: ")


class Terminal:
    """The probe opens `path`, which exists only while the adapter is plugged in. `heard` is all that it has sent."""

    def __init__(self, path):
        self.path = path
        self.heard = b""
        self._taken = 0
        self._ends = ()

    def plug_in(self):
        self._ends = os.openpty()
        tty.setraw(self._ends[1])
        os.set_blocking(self._ends[0], False)
        self.path.symlink_to(os.ttyname(self._ends[1]))

    def unplug(self):
        self.path.unlink(missing_ok=True)
        for end in self._ends:
            os.close(end)
        self._ends = ()

    def type(self, keys):
        keys = keys.encode() if isinstance(keys, str) else keys
        while keys:
            assert select.select([], [self._ends[0]], [], 60)[1]
            keys = keys[os.write(self._ends[0], keys) :]

    def read_until(self, condition):
        """Return the new text, with LF line ends, as soon as it meets the condition."""

        def new_text():
            with suppress(BlockingIOError):
                while data := os.read(self._ends[0], 65536):
                    self.heard += data
            text = self.heard[self._taken :].decode("ascii").replace("\r\n", "\n")
            return condition(text) and text

        text = wait_until(new_text)
        self._taken = len(self.heard)
        return text

    def answer(self):
        return self.read_until(lambda text: text.endswith(PROMPTS))

    def ask(self, line):
        """Type a line, and return what follows its echo."""
        self.type(f"{line}\r")
        return self.answer().partition("\n")[2]
