"""The sink for a probe with no broker."""

from typing import TextIO

from probe.telemetry.messages import Message, Report, to_json


class Printer:
    """Writes each report as one line of JSON."""

    def __init__(self, stream: TextIO) -> None:
        self._stream = stream

    def send(self, message: Message) -> None:
        if isinstance(message, Report):
            print(to_json(message), file=self._stream, flush=True)

    def close(self) -> None:
        """The stream stays its owner's."""
