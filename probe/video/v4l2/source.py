"""A capture device as a source, which outlasts lost signals, format changes and unplugging."""

import errno
import logging
import select
import time
from collections.abc import Generator, Iterator
from contextlib import closing
from pathlib import Path
from typing import TYPE_CHECKING

from probe.errors import InputError
from probe.video.decoder.choice import DecoderChoice
from probe.video.frame import Frame, NoSignal, VideoFormat
from probe.video.raw import FormatOptions
from probe.video.spec import Spec
from probe.video.stream import TICK_S
from probe.video.timing import Silence
from probe.video.v4l2.assembly import Assembler
from probe.video.v4l2.buffers import BufferQueue
from probe.video.v4l2.device import CaptureFault, Device
from probe.video.v4l2.negotiation import negotiate

if TYPE_CHECKING:
    from probe.video.v4l2.jpeg import JpegDecoder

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

    def __init__(self, spec: Spec, options: FormatOptions, choice: DecoderChoice) -> None:
        if Path(spec.target).exists() and not Path(spec.target).is_char_device():
            raise InputError(f"{spec.target} is not a V4L2 device")
        self._spec = spec
        self._choice = choice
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
                reason = f"{self._spec.target}: {fault}"
            except OSError as error:
                reason = f"{self._spec.target}: {_FAULTS.get(error.errno or 0, error.strerror)}"
            yield from self._silence.pause(RETRY_S, reason)

    def _capture(self) -> Items:
        with closing(Device(self._spec.target)) as device:
            device.follow_signal()
            capture = negotiate(device, self._options, has_decoder=self._choice.is_installed)
            with closing(BufferQueue(device, capture)) as queue:
                queue.start()
                if capture.layout.packing != "jpeg":
                    yield from self._stream(device, queue, Assembler(capture))
                    return
                # Imported only when used, for a quick start and a small process.
                from probe.video.v4l2.jpeg import JpegDecoder

                with closing(JpegDecoder(capture, self._spec, self._choice)) as decoder:
                    yield from self._stream(device, queue, decoder)

    def _stream(self, device: Device, queue: BufferQueue, reader: "Assembler | JpegDecoder") -> Items:
        events = select.poll()
        events.register(device.descriptor, select.POLLIN | select.POLLPRI)
        if not isinstance(reader, Assembler):
            events.register(reader.descriptor, select.POLLIN)
        announced: VideoFormat | None = None
        last_frame = last_item = last_check = time.monotonic()
        while True:
            ready = dict(events.poll(1000 * TICK_S))
            frame = _take_buffer(ready.pop(device.descriptor, 0), queue, reader)
            if ready and not isinstance(reader, Assembler):
                frame = reader.read()
            now = time.monotonic()
            if now - last_check > SIGNAL_CHECK_S:
                device.check_signal()
                last_check = now
            if frame:
                self._silence.end()
                if frame.format is not announced:
                    log.info("%s: capturing %s", device.path, _description(announced := frame.format))
                yield frame
                last_frame = last_item = time.monotonic()
            elif now - last_frame > STALL_LIMIT_S:
                raise CaptureFault("the card gives no pictures")
            elif now - last_item >= TICK_S:
                tick, last_item = self._silence.tick(f"{device.path}: the card gives no pictures"), now
                if tick.duration_s:
                    reader.timing.restart()
                yield tick


def _take_buffer(flags: int, queue: BufferQueue, reader: "Assembler | JpegDecoder") -> Frame | None:
    """Act on what `poll` said of the device. No view of the driver's memory outlives the call."""
    if flags & select.POLLPRI:
        raise CaptureFault("the signal has changed")
    if not flags:
        return None
    try:
        frame = reader.add(queue.take())
    except BlockingIOError:
        if flags & select.POLLERR:
            raise CaptureFault("the driver has stopped capturing") from None
        return None
    queue.give_back()
    return frame


def _description(video: VideoFormat) -> str:
    size = f"{video.width}x{video.height}"
    return f"{size} {video.pixel_format}, {video.field_order}, at {float(video.rate):.5g} frames a second"
