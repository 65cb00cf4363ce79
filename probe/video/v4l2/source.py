"""A capture device as a source, which outlasts lost signals, format changes and unplugging."""

import errno
import logging
import select
import time
from collections.abc import Generator, Iterator
from contextlib import closing
from pathlib import Path

from probe.errors import InputError
from probe.video.frame import Frame, NoSignal
from probe.video.raw import FormatOptions
from probe.video.stream import TICK_S
from probe.video.timing import Silence
from probe.video.v4l2.assembly import Assembler
from probe.video.v4l2.buffers import BufferQueue
from probe.video.v4l2.device import CaptureFault, Device
from probe.video.v4l2.negotiation import CaptureFormat, negotiate

log = logging.getLogger(__name__)

GRACE_S = 0.5
FIRST_GRACE_S = 2.0
STALL_LIMIT_S = 5.0
RETRY_S = 0.5
SIGNAL_CHECK_S = 0.2

_FAULTS = {
    errno.ENOENT: "there is no such device",
    errno.ENODEV: "the device is gone",
    errno.EBUSY: "another program is using the device",
    errno.EACCES: "permission denied; is the user in the group video?",
}

Items = Generator[Frame | NoSignal, None, None]


class CaptureSource:
    """A `Source` that never ends. After any fault it opens the device afresh."""

    live = True

    def __init__(self, path: str, options: FormatOptions, decoder: str | None = None) -> None:
        if Path(path).exists() and not Path(path).is_char_device():
            raise InputError(f"{path} is not a V4L2 device")
        self._path = path
        self._options = options
        self._silence = Silence(GRACE_S, FIRST_GRACE_S)
        self._items = self._run()

    def __iter__(self) -> Iterator[Frame | NoSignal]:
        return self._items

    def close(self) -> None:
        self._items.close()

    def _run(self) -> Items:
        while True:
            try:
                yield from self._capture()
            except CaptureFault as fault:
                reason = f"{self._path}: {fault}"
            except OSError as error:
                reason = f"{self._path}: {_FAULTS.get(error.errno or 0, error.strerror)}"
            yield from self._silence.pause(RETRY_S, reason)

    def _capture(self) -> Items:
        with closing(Device(self._path)) as device:
            device.follow_signal()
            capture = negotiate(device, self._options)
            with closing(BufferQueue(device, capture)) as queue:
                queue.start()
                yield from self._stream(device, queue, capture)

    def _stream(self, device: Device, queue: BufferQueue, capture: CaptureFormat) -> Items:
        video, assembler = capture.video, Assembler(capture)
        announcement: str | None = (
            f"{self._path}: capturing {video.width}x{video.height} {video.pixel_format}, "
            f"{video.field_order}, at {float(video.rate):.5g} frames a second"
        )
        events = select.poll()
        events.register(device.descriptor, select.POLLIN | select.POLLPRI)
        last_frame = last_item = last_check = time.monotonic()
        while True:
            frame = _next_frame(events, queue, assembler)
            now = time.monotonic()
            if now - last_check > SIGNAL_CHECK_S:
                device.check_signal()
                last_check = now
            if frame:
                self._silence.end()
                if announcement:
                    log.info("%s", announcement)
                    announcement = None
                yield frame
                last_frame = last_item = time.monotonic()
            elif now - last_frame > STALL_LIMIT_S:
                raise CaptureFault("the card gives no pictures")
            elif now - last_item >= TICK_S:
                tick, last_item = self._silence.tick(f"{self._path}: the card gives no pictures"), now
                if tick.duration_s:
                    assembler.restart_count()
                yield tick


def _next_frame(events: select.poll, queue: BufferQueue, assembler: Assembler) -> Frame | None:
    """Wait a tick for one buffer. No view of the driver's memory outlives the call."""
    for _, flags in events.poll(1000 * TICK_S):
        if flags & select.POLLPRI:
            raise CaptureFault("the signal has changed")
        try:
            frame = assembler.add(queue.take())
        except BlockingIOError:
            if flags & select.POLLERR:
                raise CaptureFault("the driver has stopped capturing") from None
            return None
        queue.give_back()
        return frame
    return None
