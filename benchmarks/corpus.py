"""The corpus clips as uniform y4m files, and their encodes, each made once however many processes ask for it.

`python -m benchmarks.corpus` prepares every clip; that takes about 7 GB. VQPROBE_CORPUS names the corpus folder, and
VQPROBE_CACHE the folder for what is made of it (default: ~/.cache/vqprobe), which may be deleted between runs.
"""

import fcntl
import hashlib
import itertools
import os
import tempfile
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import replace
from fractions import Fraction
from functools import partial
from pathlib import Path

import av
import numpy as np

from host_tools.impair import Chain, codecs
from host_tools.impair.job import ends_coded, video_of
from host_tools.impair.passage import Passage
from host_tools.impair.pictures import Video
from host_tools.impair.steps import Coding
from host_tools.impair.transport import PACKET_BYTES
from host_tools.mark import mark
from host_tools.media.encoding import Filter
from host_tools.media.reader import open_video
from host_tools.media.writer import open_writer
from probe.errors import InputError
from probe.files import atomic_output
from probe.j147.profile import load_profile
from probe.video.frame import Plane, VideoFormat

CACHE = Path(os.environ.get("VQPROBE_CACHE") or Path.home() / ".cache" / "vqprobe")
MAX_SECONDS = 10.0
_LONGEST_PROGRAMME_S = 80.0

_FILES = (
    "bbb_1080p60.webm",
    "bbb_720.mp4",
    "buildings_10bit.mp4",
    "concert_dark.mov",
    "cups.mp4",
    "ferris_night.mp4",
    "flower_720.264",
    "graffiti.mp4",
    "juggle.mp4",
    "sd_flower.mp4",
    "sintel_dark.ts",
    "sintel_snow.ts",
    "street_tree.264",
    "svt_lake.mp4",
)
CLIPS = tuple(Path(file).stem for file in _FILES)
_PROGRAMME_FILES = {"sol_levante": "sol_levante.mp4", "tears_of_steel": "tears_of_steel.webm"}
# Clips from one film: leave them out together when judging anything fitted.
SAME_FILM = (("bbb_1080p60", "bbb_720"), ("sintel_dark", "sintel_snow"))


def original(name: str) -> Path:
    """The clip as the corpus holds it."""
    folder = os.environ.get("VQPROBE_CORPUS")
    if not folder or not Path(folder, "clips").is_dir():
        raise InputError("set VQPROBE_CORPUS to the corpus folder, the one that holds clips/")
    if name in _PROGRAMME_FILES:
        return Path(folder, "programmes", _PROGRAMME_FILES[name])
    return Path(folder, "clips", _FILES[CLIPS.index(name)])


def prepared(
    name: str,
    *,
    size: tuple[int, int] | None = (1920, 1080),
    seconds: float = MAX_SECONDS,
    rate: Fraction | None = None,
    pixel_format: str = "yuv420p",
) -> Path:
    """The first `seconds` of a clip, never looped, as limited-range y4m. A `size` of None keeps the clip's own.

    A picture wider than 16:9 loses its sides before it is scaled. `rate` relabels the pictures and changes none.
    """

    def make(path: Path) -> None:
        with open_video(original(name)) as clip:
            video = _cropped(video_of(clip)) if size else video_of(clip)
            width, height = size or (video.format.width, video.format.height)
            target = VideoFormat(width, height, rate or video.format.rate, pixel_format)
            clip.sample_aspect_ratio = None  # The writer would take the crop for a stretch.
            with open_writer(path, clip, video_format=target) as writer:
                for frame in itertools.islice(video.converted(target).frames, round(seconds * target.rate)):
                    writer.write(frame)

    label = "{}x{}".format(*size) if size else "native"
    return _cached(f"{name}-{label}-{_digest(float(seconds), str(rate), pixel_format)}.y4m", make)


def luma_planes(name: str, size: tuple[int, int], seconds: float = _LONGEST_PROGRAMME_S) -> Plane:
    """Every picture of a clip or programme at `size`, as one array that is read from the disk."""
    path = prepared(name, size=size, seconds=seconds)
    with path.open("rb") as file:
        header = file.readline()
    record = np.dtype([("mark", "S6"), ("luma", np.uint8, size[::-1]), ("chroma", np.uint8, size[0] * size[1] // 2)])
    return np.asarray(np.memmap(path, record, "r", len(header))["luma"])


def marked(source: Path, profile_name: str) -> Path:
    """`source` with the markers of a built-in profile."""
    profile = load_profile(profile_name)
    name = f"{source.stem}-{_digest(source.stat().st_mtime_ns, profile.key, profile.design)}.y4m"
    return _cached(name, lambda path: mark(source, path, profile))


def impaired(source: Path, chain: Chain | str) -> Path:
    """The transport stream that leaves `chain`, which must end in a codec or its faults, with its damage."""
    chain = Chain.parse(chain) if isinstance(chain, str) else chain
    assert ends_coded(chain), "only received() can give this chain"

    def make(path: Path) -> None:
        with _passage(source, chain) as passage, path.open("wb") as file:
            file.writelines(passage.transport_stream())

    return _cached(f"{_stream_name(source, chain)}.ts", make)


@contextmanager
def received_video(source: Path, chain: Chain | str) -> Iterator[Video]:
    """What a receiver at the end of any chain shows, in memory. Only the decoding is done again."""
    with _passage(source, Chain.parse(chain) if isinstance(chain, str) else chain) as passage:
        yield passage.shown


@contextmanager
def received(source: Path, chain: Chain | str) -> Iterator[Path]:
    """The same as a y4m file, which lasts as long as the block."""
    CACHE.mkdir(parents=True, exist_ok=True)
    with tempfile.TemporaryDirectory(dir=CACHE) as folder:
        path = Path(folder, "received.y4m")
        with (
            received_video(source, chain) as video,
            open_video(source) as clip,
            open_writer(path, clip, video_format=video.format) as writer,
        ):
            for frame in video.frames:
                writer.write(frame)
        yield path


@contextmanager
def _passage(source: Path, chain: Chain) -> Iterator[Passage]:
    with open_video(source) as clip:
        yield Passage(video_of(clip), chain, encode=partial(_stored_stream, source))


def _stored_stream(source: Path, video: Video, coding: Coding, before: Chain) -> Iterator[bytes]:
    """Stands in for the encoder: chains that differ only after it share one encode."""

    def make(path: Path) -> None:
        with path.open("wb") as file:
            file.writelines(codecs.encode(video, coding))

    clean = replace(before, steps=(*before.steps, replace(coding, faults=())))
    with _cached(f"{_stream_name(source, clean)}-sent.ts", make).open("rb") as file:
        yield from iter(partial(file.read, 1024 * PACKET_BYTES), b"")


def _stream_name(source: Path, chain: Chain) -> str:
    seeded = any(isinstance(step, Coding) and step.faults for step in chain.steps)
    status = source.stat()
    key = (source.name, status.st_size, status.st_mtime_ns, chain.steps, seeded and chain.seed, av.__version__)
    return f"{source.stem}-{_digest(*key)}"


def _cropped(video: Video) -> Video:
    width = min(video.format.width, 2 * round(video.format.height * 8 / 9))
    if width == video.format.width:
        return video
    first = next(video.frames)
    crop = Filter(first, ("crop", f"{width}:ih"))
    return Video(replace(video.format, width=width), map(crop, itertools.chain([first], video.frames)))


def _digest(*key: object) -> str:
    return hashlib.sha256(repr(key).encode()).hexdigest()[:12]


def _cached(name: str, make: Callable[[Path], object]) -> Path:
    path = CACHE / name
    (CACHE / "locks").mkdir(parents=True, exist_ok=True)
    with (CACHE / "locks" / name).open("w") as lock:
        fcntl.flock(lock, fcntl.LOCK_EX)
        if not path.exists():
            with atomic_output(path) as unfinished:
                make(unfinished)
    return path


if __name__ == "__main__":
    for clip_name in CLIPS:
        print(prepared(clip_name), flush=True)
