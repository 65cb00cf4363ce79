"""One programme through one chain, measured by the host, the reference pass and the sketch."""

from collections.abc import Iterable, Iterator, Sequence
from contextlib import closing
from dataclasses import dataclass
from fractions import Fraction
from pathlib import Path
from typing import NamedTuple

import av
import numpy as np

from benchmarks.programmes.scenes import RATE, Scene
from host_tools.impair import Chain, impair
from host_tools.media.reader import open_video
from host_tools.score import PairScore, score_pair
from probe.api import measure
from probe.config.settings import AlarmSettings
from probe.measurement import Measurement
from probe.meter.alarms import Alarms
from probe.sketch.encoder import SketchEncoder
from probe.video.frame import Frame, Plane, VideoFormat

RATES_KBPS = (256, 56, 10)
MODES = ("reference", *(f"sketch {kbps}" for kbps in RATES_KBPS))


class Shown(NamedTuple):
    """What a receiver shows. `slots` gives each picture's time in periods, where there are gaps."""

    pictures: Scene
    rate: Fraction = Fraction(RATE)
    slots: Sequence[int] | None = None


class Outcome(NamedTuple):
    host: PairScore
    probes: dict[str, list[Measurement]]


@dataclass(frozen=True)
class Programme:
    """A programme as it is sent, and its sketches, as files in `folder`."""

    folder: Path
    pictures: Scene

    @classmethod
    def sent(cls, folder: Path, pictures: Scene) -> "Programme":
        write_y4m(folder / "sent.y4m", pictures, Fraction(RATE))
        height, width = pictures[0].shape
        video = VideoFormat(width, height, Fraction(RATE))
        for kbps in RATES_KBPS:
            encoder = SketchEncoder(kbps)
            messages = [message for picture in pictures for message in encoder.add(Frame(picture, video))]
            (folder / f"{kbps}.sketch").write_bytes(b"".join(messages + encoder.flush()))
        return cls(folder, pictures)

    @property
    def path(self) -> Path:
        return self.folder / "sent.y4m"

    def through(self, chain: str, seed: int = 0) -> Scene:
        """The pictures at the end of a chain of `vqhost impair`."""
        impair(self.path, path := self.folder / "coded.y4m", Chain.parse(chain, seed=seed))
        with open_video(path) as clip:
            return [picture.luma8.copy() for picture in clip]

    def measured(self, shown: Shown, window_s: float, modes: Iterable[str] = MODES) -> Outcome:
        path = self.written(shown)
        evidence: dict[str, dict[str, Path]] = {"reference": {"reference": self.path}}
        evidence |= {f"sketch {kbps}": {"sketch": self.folder / f"{kbps}.sketch"} for kbps in RATES_KBPS}
        probes = {}
        for mode in modes:
            files = evidence[mode]
            reports = measure(path, reference=files.get("reference"), sketch=files.get("sketch"), window_s=window_s)
            with closing(reports):
                probes[mode] = list(reports)
        return Outcome(score_pair(self.path, path, window_s=window_s), probes)

    def written(self, shown: Shown) -> Path:
        if shown.slots is None:
            return write_y4m(self.folder / "seen.y4m", shown.pictures, shown.rate)
        path = self.folder / "seen.mkv"
        with av.open(str(path), "w") as container:
            stream = container.add_stream("rawvideo", rate=shown.rate)
            assert isinstance(stream, av.VideoStream)
            stream.height, stream.width = shown.pictures[0].shape
            stream.pix_fmt, stream.codec_context.codec_tag = "yuv420p", "I420"
            for slot, picture in zip(shown.slots, shown.pictures, strict=True):
                frame = av.VideoFrame.from_ndarray(np.vstack((picture, _grey_chroma(picture))), "yuv420p")
                frame.pts, frame.time_base = slot, 1 / shown.rate
                container.mux(stream.encode(frame))
        return path


def alarms_raised(reports: Iterable[Measurement]) -> Iterator[tuple[str, float]]:
    """Each alarm that a probe with the default limits raises, and when."""
    alarms = Alarms(AlarmSettings())
    for report in reports:
        yield from ((change.name, report.video_time_s) for change in alarms.update(report) if change.raised)


def _grey_chroma(picture: Plane) -> Plane:
    return np.full((len(picture) // 2, picture.shape[1]), 128, np.uint8)


def write_y4m(path: Path, pictures: Scene, rate: Fraction) -> Path:
    (height, width), chroma = pictures[0].shape, _grey_chroma(pictures[0]).tobytes()
    with path.open("wb") as file:
        file.write(f"YUV4MPEG2 W{width} H{height} F{rate.numerator}:{rate.denominator} Ip A1:1 C420jpeg\n".encode())
        for picture in pictures:
            file.writelines((b"FRAME\n", picture.tobytes(), chroma))
    return path
