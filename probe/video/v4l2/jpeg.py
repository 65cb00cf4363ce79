"""Turns the buffers of a device that gives Motion JPEG into frames, through a decoder process."""

from collections.abc import Iterator
from dataclasses import replace

from probe.errors import InputError
from probe.video.decoder.choice import DecoderChoice
from probe.video.decoder.commands import Reading, decoder_command
from probe.video.decoder.process import DecoderProcess
from probe.video.frame import Frame
from probe.video.spec import Spec
from probe.video.v4l2.buffers import Captured
from probe.video.v4l2.device import CaptureFault
from probe.video.v4l2.negotiation import CaptureFormat
from probe.video.v4l2.timing import FrameTiming

_START_OF_IMAGE = b"\xff\xd8"


class JpegDecoder:
    """Give it each buffer with `add`, and call `read` whenever `descriptor` is readable."""

    def __init__(self, capture: CaptureFormat, spec: Spec, choice: DecoderChoice) -> None:
        self.timing = FrameTiming(capture.video, measure=not capture.states_rate)
        try:
            command = decoder_command(replace(spec, label="its MJPEG"), choice, Reading(feed="mjpeg"))
            # Only the pipe holds pictures, so that a slow decoder makes the probe skip frames and not fall behind.
            self._process = DecoderProcess(command, spec, max_waiting_bytes=0)
        except InputError as error:
            raise CaptureFault(str(error)) from None
        self.descriptor = self._process.stream.fileno()
        self._frames = self._decode()

    def add(self, captured: Captured) -> None:
        """Hand a picture to the decoder. One that USB has damaged counts as skipped."""
        assert self._process.feed is not None
        data = b"" if captured.rows is None else captured.rows.tobytes()
        self.timing.count(captured, kept=data.startswith(_START_OF_IMAGE) and self._process.feed.write(data))

    def read(self) -> Frame | None:
        """Return the next frame, or None if it does not come within a tick."""
        try:
            return next(self._frames)
        except (StopIteration, InputError) as error:
            raise CaptureFault(self._process.failure() or str(error) or "its decoder has ended") from None

    def close(self) -> None:
        self._process.close()

    def _decode(self) -> Iterator[Frame | None]:
        output, timing = self._process.output, self.timing
        while header := (yield from output.next_frame()):
            luma = yield from output.read(header)
            # The pictures know their size and range better than the driver does.
            video = replace(timing.video, width=luma.shape[1], height=len(luma), full_range=header.video.full_range)
            if video != timing.video:
                timing.video = video
            yield timing.frame(luma, output.chroma, output.whole_chroma)
