"""Finds the video of each programme in a file."""

from collections.abc import Iterator
from pathlib import Path

import av
from av.container import InputContainer
from av.stream import Disposition

from probe.errors import InputError

# Tables repeat at least twice a second, so this much holds them at any broadcast rate.
_SEARCH_BYTES = 16 << 20
_PACKET_BYTES = 188
_PACKET_SPACINGS = (188, 192, 204)
_SYNC = 0x47
_PMT_TABLE = 2


class SeveralProgrammes(InputError):
    """The file holds the programmes `numbers`, and none was chosen."""

    def __init__(self, name: str, numbers: list[int]) -> None:
        super().__init__(f"{name} holds several programmes ({', '.join(map(str, numbers))}): choose one")
        self.numbers = numbers


def choose_video(
    container: InputContainer, path: Path, name: str, programme: int | None
) -> tuple[int | None, av.VideoStream]:
    """Return the programme's number (None if it is the only one) and its video.

    A transport stream's programmes have their own numbers; in other files the video tracks count from 1.
    """
    videos = [video for video in container.streams.video if not video.disposition & Disposition.attached_pic]
    if not videos:
        raise InputError(f"{name} holds no video")
    if len(videos) == 1 and programme is None:
        return None, videos[0]
    owners = _programmes_by_pid(path) if container.format.name == "mpegts" else {}
    if not all(video.id in owners for video in videos):
        choices = dict(enumerate(videos, start=1))
    else:
        choices = {owners[video.id]: video for video in reversed(videos)}
    if programme is None and len(choices) > 1:
        raise SeveralProgrammes(name, sorted(choices))
    programme = min(choices) if programme is None else programme
    if programme not in choices:
        raise InputError(f"{name} has no programme {programme}, only {', '.join(map(str, sorted(choices)))}")
    return programme, choices[programme]


def _programmes_by_pid(path: Path) -> dict[int, int]:
    """Read the programme map tables (ITU-T H.222.0, 2.4.4.8), which PyAV does not expose."""
    owners: dict[int, int] = {}
    for section in _map_sections(path):
        end = min(len(section), 3 + _field(section, 1, 12) - 4)
        position = 12 + _field(section, 10, 12)
        while position + 5 <= end:
            owners.setdefault(_field(section, position + 1, 13), _field(section, 3, 16))
            position += 5 + _field(section, position + 3, 12)
    return owners


def _map_sections(path: Path) -> Iterator[bytes]:
    sections: dict[int, bytes] = {}
    for packet in _packets(path):
        pid = _field(packet, 1, 13)
        payload = packet[5 + packet[4] :] if packet[3] & 0x20 else packet[4:]
        if packet[1] & 0x40:
            sections.pop(pid, None)
            section = payload[1 + payload[0] :] if payload else b""
            # A PES packet starts 00 00 01, which reads here as table 0.
            if section and section[0] == _PMT_TABLE:
                sections[pid] = section
        elif pid in sections:
            sections[pid] += payload
        if pid in sections and len(sections[pid]) >= max(12, 3 + _field(sections[pid], 1, 12)):
            yield sections.pop(pid)


def _packets(path: Path) -> Iterator[bytes]:
    with path.open("rb") as file:
        data = file.read(_SEARCH_BYTES)
    for spacing in _PACKET_SPACINGS:
        for start in range(spacing):
            if data[start::spacing][:8] == bytes([_SYNC] * 8):
                places = range(start, len(data) - _PACKET_BYTES + 1, spacing)
                yield from (data[place : place + _PACKET_BYTES] for place in places if data[place] == _SYNC)
                return


def _field(data: bytes, position: int, bits: int) -> int:
    return int.from_bytes(data[position : position + 2]) & ((1 << bits) - 1)
