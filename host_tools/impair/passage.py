"""One pass of a video through a chain. Pictures are pulled through it one by one, so memory stays bounded."""

import logging
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, replace

import av

from host_tools.impair import codecs, geometry, overlays, pictures, scan, tone
from host_tools.impair.chain import Chain
from host_tools.impair.pictures import Video
from host_tools.impair.steps import (
    WHOLE,
    BitErrors,
    Coding,
    GeometryStep,
    Overlay,
    PacketLoss,
    ScanStep,
    Step,
    TimeStep,
    ToneStep,
    start_times_s,
)
from host_tools.impair.transport import Channel, CodedPicture, demultiplex, split_pictures
from probe.video.frame import VideoFormat

log = logging.getLogger(__name__)

_RATE_TOLERANCE = 1.1

# Takes the pictures, the coding and the chain before it, and gives the transport stream. A cache can stand in here.
Encode = Callable[[Video, Coding, Chain], Iterable[bytes]]


@dataclass(frozen=True, slots=True)
class LinkResult:
    """What happened on one coded link. `coded_bytes` and `bit_rate` count the video alone, without its packaging.

    `pictures_held` counts those that the decoder did not give; it is None if the stream was not decoded.
    """

    codec: str
    pictures: int
    coded_bytes: int
    bit_rate: float
    packets: int
    packets_lost: int
    bits_flipped: int
    pictures_held: int | None


class Link:
    """The coding step at `index` of a chain: an encoder, its transport stream and a receiver."""

    def __init__(self, chain: Chain, index: int, incoming: VideoFormat, encode: Encode) -> None:
        coding = chain.steps[index]
        assert isinstance(coding, Coding)
        self._coding = coding
        self._before = replace(chain, steps=chain.steps[:index])
        self._encode = encode
        self._shown = replace(incoming, pixel_format=coding.pixel_format)
        self._coded = pictures.resized(self._shown, coding.lines) if coding.lines else self._shown
        self._channels = [Channel(fault, f"{chain.seed}/{index}/{n}") for n, fault in enumerate(coding.faults)]
        self._receiver: codecs.Receiver | None = None
        self._pictures = self._coded_bytes = self._packets = 0

    def send(self, video: Video) -> Iterator[CodedPicture]:
        """Return the transport stream as it arrives."""
        rate = video.format.rate
        blocks = self._encode(video.converted(self._coded), self._coding, self._before)
        stream = self._counted(split_pictures(blocks, rate))
        first = self._coding.span.pictures(rate).start
        for channel in self._channels:
            hit = channel.fault.span.pictures(rate)
            stream = channel.carry(stream, range(hit.start - first, hit.stop - first))
        return stream

    def carry(self, video: Video) -> Video:
        """Return what the receiver shows."""
        if self._coding.span == WHOLE:
            return self._receive(video).converted(self._shown)
        return video.changed_within(self._coding.span, lambda part: self._receive(part).converted(part.format))

    def result(self) -> LinkResult:
        """The counts so far."""
        return LinkResult(
            codec=self._coding.codec,
            pictures=self._pictures,
            coded_bytes=self._coded_bytes,
            bit_rate=float(8 * self._coded_bytes * self._coded.rate / max(self._pictures, 1)),
            packets=self._packets,
            packets_lost=sum(c.hits for c in self._channels if isinstance(c.fault, PacketLoss)),
            bits_flipped=sum(c.hits for c in self._channels if isinstance(c.fault, BitErrors)),
            pictures_held=self._receiver.held if self._receiver else None,
        )

    def _receive(self, video: Video) -> Video:
        self._receiver = codecs.Receiver(self._coding.codec, self._coded)
        return Video(self._coded, self._receiver.show(self.send(video)))

    def _counted(self, stream: Iterable[CodedPicture]) -> Iterator[CodedPicture]:
        for picture in stream:
            self._pictures += 1
            self._packets += len(picture.packets)
            self._coded_bytes += sum(len(data) for _, data in demultiplex([picture]))
            yield picture
        asked, sent = self._coding.bit_rate, self.result().bit_rate
        # An encoder may overspend by its buffer, which holds one second.
        if asked and 8 * self._coded_bytes > asked * (_RATE_TOLERANCE * self._pictures / self._coded.rate + 1):
            log.warning("%s could not get down to %.0f kb/s and sent %.0f", self._coding.codec, asked / 1e3, sent / 1e3)


class Passage:
    """`video` on its way through `chain`. Read either `shown` or `transport_stream()`, once."""

    def __init__(self, video: Video, chain: Chain, *, encode: Encode) -> None:
        self.links: list[Link] = []
        for index, step in enumerate(chain.steps):
            video = Video(video.format, _warning_if_too_short(video, step))
            if isinstance(step, Coding):
                self.links.append(Link(chain, index, video.format, encode))
                self._last_coded = video
                video = self.links[-1].carry(video)
            else:
                video = _applied(step, video)
        self.shown = video

    def transport_stream(self) -> Iterator[bytes]:
        """Yield the stream of the last coded link as it arrives, with its damage."""
        return (picture.packets.tobytes() for picture in self.links[-1].send(self._last_coded))


def _applied(step: TimeStep | ScanStep | GeometryStep | ToneStep | Overlay, video: Video) -> Video:
    if isinstance(step, ScanStep):
        return scan.apply(step, video)
    if isinstance(step, GeometryStep):
        return geometry.apply(step, video)
    if isinstance(step, ToneStep):
        return tone.apply(step, video)
    return overlays.apply(step, video) if isinstance(step, Overlay) else pictures.apply(step, video)


def _warning_if_too_short(video: Video, step: Step) -> Iterator[av.VideoFrame]:
    count = 0
    for frame in video.frames:
        count += 1
        yield frame
    for start_s in start_times_s(step):
        if 0 < count <= round(start_s * video.format.rate):
            log.warning("from=%g has no effect: the video ends at %.2f s", start_s, count / video.format.rate)
