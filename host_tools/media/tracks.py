"""Carries the sound and subtitles of a source file into a container that is being written, in step with its video."""

import itertools
import logging
from collections.abc import Iterator
from contextlib import suppress
from fractions import Fraction
from typing import Any

import av
from av.container import InputContainer, OutputContainer
from av.stream import Stream

log = logging.getLogger(__name__)

# The transport-stream muxer accepts any codec, and writes those outside this set as data that nothing plays.
_TRANSPORT_STREAM_CODECS = frozenset({"aac", "aac_latm", "ac3", "dts", "eac3", "mp2", "mp3", "opus", "s302m"})
_BITS_PER_SECOND_A_CHANNEL = 96_000
_SUBTITLE_CODECS = {
    "mpegts": {"dvb_subtitle"},
    "matroska": {"ass", "dvb_subtitle", "dvd_subtitle", "hdmv_pgs_subtitle", "subrip", "webvtt"},
    "webm": {"webvtt"},
    **{name: {"mov_text"} for name in ("mp4", "mov", "ipod")},
}


class TrackCopier:
    """Copies the tracks `wanted` of `source`, with the first picture of its stream `video_index` at time zero.

    Sound that the output cannot hold is coded again, as Opus in WebM and as AAC elsewhere. Other tracks that it cannot
    hold are left out; `copied` has the indexes of the rest.
    """

    def __init__(self, source: InputContainer, video_index: int, wanted: set[int], output: OutputContainer) -> None:
        self._output = output
        self._targets: dict[int, Stream] = {}
        for track in source.streams:
            if track.index not in wanted or not track.codec_context:
                continue
            if isinstance(track, av.AudioStream) and track.codec_context.rate:
                self._targets[track.index] = _labelled(self._add_sound(track), track)
            elif track.codec_context.codec.canonical_name in _SUBTITLE_CODECS.get(output.format.name, ()):
                self._targets[track.index] = _labelled(output.add_stream_from_template(track), track)
        self.copied = set(self._targets)
        tracks = [source.streams[index] for index in self._targets]
        self._packets = _timed_packets(source, video_index, tracks) if tracks else iter(())

    def copy_until(self, time_s: float) -> None:
        """Write the tracks up to `time_s`, and one packet more."""
        for packet_time_s, packet in self._packets:
            self._write(packet)
            if packet_time_s >= time_s:
                break

    def finish(self) -> None:
        """Write the rest."""
        self.copy_until(float("inf"))
        for target in self._targets.values():
            if isinstance(target, av.AudioStream) and target.codec_context.is_encoder:
                self._output.mux(target.encode(None))

    def _add_sound(self, track: av.AudioStream) -> av.AudioStream:
        codec = track.codec_context.codec
        container = self._output.format.name
        if codec.canonical_name in _TRANSPORT_STREAM_CODECS or container != "mpegts":
            with suppress(ValueError):
                return self._output.add_stream_from_template(track)
        name = "libopus" if container == "webm" else "aac"
        log.warning("%s cannot hold %s audio, so it is coded again with %s", container, codec.canonical_name, name)
        target = self._output.add_stream(name, rate=48_000, layout=f"{track.channels}c")
        assert isinstance(target, av.AudioStream)
        target.bit_rate = _BITS_PER_SECOND_A_CHANNEL * track.channels
        return target

    def _write(self, packet: "av.Packet[Any]") -> None:
        target = self._targets[packet.stream.index]
        if isinstance(target, av.AudioStream) and target.codec_context.is_encoder:
            with suppress(av.InvalidDataError):
                for frame in packet.decode():
                    self._output.mux(target.encode(frame))
        else:
            packet.stream = target
            self._output.mux(packet)


def _labelled(target: Stream, track: Stream) -> Stream:
    target.metadata.update({key: track.metadata[key] for key in ("language", "title") if key in track.metadata})
    return target


def _timed_packets(
    source: InputContainer, video_index: int, tracks: list[Stream]
) -> Iterator[tuple[float, "av.Packet[Stream]"]]:
    """Yield the tracks' packets with their times, moved so that the first picture is at zero."""
    packets = source.demux([source.streams[video_index], *tracks])
    origin_s, early = _find_first_picture(packets, video_index)
    earliest: dict[int, int] = {}
    for packet in itertools.chain(early, packets):
        index = packet.stream.index
        if index == video_index or packet.pts is None:
            continue
        start = packet.pts - round(origin_s / packet.time_base)
        # Muxers refuse a time that goes back. The last packet before zero stays: it primes the decoder.
        if start + (packet.duration or 0) >= 0 and start >= earliest.get(index, start):
            # Several subtitles may come at one time.
            packet.pts = packet.dts = start
            earliest[index] = start + (packet.stream.type == "audio")
            yield float(start * packet.time_base), packet


def _find_first_picture(
    packets: Iterator["av.Packet[Stream]"], video_index: int
) -> tuple[Fraction, list["av.Packet[Stream]"]]:
    """Read up to the first picture that decodes; return its time and the other packets met on the way."""
    early = []
    for packet in packets:
        if packet.stream.index != video_index:
            early.append(packet)
            continue
        with suppress(av.FFmpegError):
            for frame in packet.decode():
                assert isinstance(frame, av.VideoFrame)
                return (frame.pts or 0) * packet.time_base, early
    return Fraction(0), early
