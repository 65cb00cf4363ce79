"""Finds the video of each programme in a file, and the tracks that go with it."""

from pathlib import Path

import av
from av.container import InputContainer
from av.stream import Disposition

from probe.errors import InputError
from probe.transport.file import read_tables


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
    owners = {pid: number for number, pids in reversed(_pids_by_programme(container, path).items()) for pid in pids}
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


def other_tracks(container: InputContainer, path: Path, video: av.VideoStream) -> list[av.stream.Stream]:
    """Return what is not video in the programme of `video`."""
    pids = next((pids for pids in _pids_by_programme(container, path).values() if video.id in pids), None)
    return [track for track in container.streams if track.type != "video" and (pids is None or track.id in pids)]


def _pids_by_programme(container: InputContainer, path: Path) -> dict[int, set[int]]:
    """Read a transport stream's tables, which PyAV does not expose."""
    tables = read_tables(path) if container.format.name == "mpegts" else None
    return {number: {pid for _, pid in streams} for number, streams in tables.streams.items()} if tables else {}
