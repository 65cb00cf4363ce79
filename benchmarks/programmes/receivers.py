"""Healthy receivers, alone and in threes: each must leave the MOS as the plain decoder has it, damage and all."""

import math
import random
import tempfile
from collections.abc import Iterable, Sequence
from contextlib import closing
from fractions import Fraction
from pathlib import Path
from typing import NamedTuple
from unittest import mock

import numpy as np

from benchmarks.programmes.scenes import BLACK, RATE, Editor
from benchmarks.programmes.trials import alarms_raised, write_y4m
from host_tools.impair import Chain, impair
from host_tools.media.reader import open_video
from host_tools.score import score_pair
from host_tools.sketch import open_sketcher, sketch_video
from probe.api import measure
from probe.measurement import Measurement
from probe.video.frame import Plane

SOURCES = ("interlaced", "progressive", "interlaced", "film", "interlaced", "fast")
RECEIVER_MODES = ("sketch", "reference", "host")
_SECONDS = 10
# Reports from this time on cover the same pictures behind every receiver.
_WINDOW_S = 6.0
_HEALTHY = "h264:crf=21:preset=veryfast"
DAMAGE = {
    "starved": "h264:crf=38:preset=veryfast",
    "packet loss": _HEALTHY + " loss:0.6%:burst=7:from=5",
    "freeze": _HEALTHY + " freeze:1:from=6",
}
_DEINTERLACERS = ("yadif", "bwdif", "w3fdif", "bob")
_SCALERS = ("bicubic", "lanczos", "bilinear", "spline")


class Receiver(NamedTuple):
    """The steps of `vqhost impair` for each part of a presentation; and the `source` that the scan needs."""

    source: str = "progressive"
    scan: str = ""
    geometry: str = ""
    tone: str = ""
    overlay: str = ""

    @property
    def steps(self) -> str:
        # An interlaced output is made last.
        parts = (*self[2:], self.scan) if self.scan.startswith(("interlace", "pulldown")) else self[1:]
        return " ".join(filter(None, parts))


class Run(NamedTuple):
    """`errors` are each mode's MOS less the plain decoder's, infinite for none. The rest is of the sketch.

    `worst` is the same for the worst report of all, `found_s` the time of the first MOS, and `pixels` how far the
    reported geometry is out at the picture's edge.
    """

    name: str
    damage: str
    errors: dict[str, float]
    alarms: list[str]
    worst: float
    found_s: float
    pixels: float


def receivers(seed: int, size: tuple[int, int]) -> list[Receiver]:
    """Four with one part each, and two with three. All suit one kind of source, which changes with the seed."""
    rng, (width, height) = random.Random(f"receivers {seed}"), size
    source = SOURCES[seed % len(SOURCES)]

    def scan() -> str:
        method, smaller = rng.choice(_DEINTERLACERS), f" scale:{width * 2 // 3}x{height * 2 // 3}"
        deinterlacing = [f"deinterlace:{rate}:method={method}" for rate in ("field", "field", "frame")]
        choices = {
            "interlaced": [step + scaling for step in deinterlacing for scaling in ("", "", smaller)],
            "progressive": ["interlace:psf"],
            "film": ["pulldown", "pulldown", "pulldown:progressive"],
            "fast": ["interlace:tff", "interlace:bff"],
        }
        return rng.choice(choices[source])

    def geometry() -> str:
        x, y = (round(rng.uniform(-1, 1) * 64 * height / 1080, 1) for _ in range(2))
        zooms = [
            f"overscan:{rng.randint(2, 14)}%",
            f"underscan:{rng.randint(2, 14)}%",
            "letterbox",
            "pillarbox",
            "centrecut",
        ]
        zooms.append(f"zoom:x={rng.uniform(0.7, 1.15):.3f}:y={rng.uniform(0.7, 1.15):.3f}")
        others = [f"shift:x={x}:y={y}", f"shift:x={x % 2:.1f}:y={y % 2:.1f}", f"pad:{height + 8}"]
        return rng.choice([f"{zoom}:scaler={rng.choice(_SCALERS)}" for zoom in zooms] + others)

    def tone() -> str:
        return rng.choice(
            [
                "range:full",
                "range:full:tag=no",
                *(f"gamma:{rng.uniform(*span):.2f}" for span in ((0.8, 0.92), (1.08, 1.25))),
            ]
        )

    def overlay() -> str:
        opacity = f":opacity={rng.choice((60, 80, 100))}%"
        return rng.choice(["logo" + opacity, "subtitles", "ticker", f"banner:2:from={rng.uniform(4, 7):.1f}" + opacity])

    makers = {"scan": scan, "geometry": geometry, "tone": tone, "overlay": overlay}
    groups = [[part] for part in makers] + [["scan", *rng.sample(list(makers)[1:], 2)], rng.sample(list(makers), 3)]
    return [Receiver(source, **{part: makers[part]() for part in group}) for group in groups]


def behind(
    footage: Sequence[Plane], seed: int, chosen: Iterable[Receiver], chains: dict[str, Sequence[str]]
) -> list[Run]:
    """One programme through each of the `chains`, "healthy" or one of `DAMAGE`, and each receiver, in these modes."""
    chosen, runs = list(chosen), []
    with tempfile.TemporaryDirectory() as name:
        sent = _send(Path(name), footage, seed, chosen[0].source)
        coded, seen = sent.with_name("coded.y4m"), sent.with_name("seen.y4m")
        for damage, modes in chains.items():
            impair(sent, coded, Chain.parse(DAMAGE.get(damage, _HEALTHY), seed=seed))
            # The plain decoder's score has no mask, which could otherwise hide the same damage on both sides.
            with mock.patch("probe.presentation.overlays.OverlayFinder.overlays", return_value=()):
                plain_scores, plain = _measured(sent, coded, modes)
            for receiver in chosen:
                impair(coded, seen, receiver.steps)
                scores, reports = _measured(sent, seen, modes)
                errors = {mode: _difference(scores[mode], plain_scores[mode]) for mode in modes}
                alarms = {alarm for alarm, _ in alarms_raised(reports)} - {alarm for alarm, _ in alarms_raised(plain)}
                scored = [
                    (ours, theirs) for ours, theirs in zip(reports, plain, strict=False) if ours.mos and theirs.mos
                ]
                worst = min((_difference(ours.mos, theirs.mos) for ours, theirs in scored), default=math.inf)
                found_s = scored[0][0].video_time_s if scored else math.inf
                pixels = _geometry_error(sent, receiver, reports[-1])
                runs.append(
                    Run(f"seed {seed}, {receiver.steps}", damage, errors, sorted(alarms), worst, found_s, pixels)
                )
    return runs


def _send(folder: Path, footage: Sequence[Plane], seed: int, source: str) -> Path:
    rate = {"progressive": Fraction(RATE), "film": Fraction(24000, 1001)}.get(source, Fraction(2 * RATE))
    path = folder / "sent.y4m"
    pictures = Editor(footage, seed).programme(math.ceil(_SECONDS * rate) / RATE)
    if source == "interlaced":
        impair(write_y4m(folder / "seen.y4m", pictures, rate), path, "interlace:bff" if seed % 4 else "interlace:tff")
    else:
        write_y4m(path, pictures, rate)
    with open_video(path) as clip, open_sketcher(out=path.with_suffix(".sketch")) as sketcher:
        sketch_video(clip, sketcher)
    return path


def _measured(sent: Path, seen: Path, modes: Sequence[str]) -> tuple[dict[str, float | None], list[Measurement]]:
    """Each mode's MOS, and the sketch's reports."""
    scores: dict[str, float | None] = {}
    with closing(measure(seen, sketch=sent.with_suffix(".sketch"), window_s=_WINDOW_S)) as stream:
        reports = list(stream)
    scores["sketch"] = reports[_SECONDS - 1].mos
    if "reference" in modes:
        with closing(measure(seen, reference=sent, window_s=_WINDOW_S)) as stream:
            scores["reference"] = list(stream)[_SECONDS - 1].mos
    if "host" in modes:
        scores["host"] = score_pair(sent, seen).mos
    return scores, reports


def _difference(mos: float | None, plain: float | None) -> float:
    """A wreck may leave both with no MOS, and they then agree."""
    return mos - plain if mos and plain else math.inf if mos or plain else 0.0


def _geometry_error(sent: Path, receiver: Receiver, report: Measurement) -> float:
    """The true geometry is read off two soft dots that go through the same steps."""
    with open_video(sent) as clip:
        height, width = shape = clip.format.height, clip.format.width
    places = np.array([0.3, 0.7])
    dots = [np.exp(-np.square(((np.arange(side) + 0.5) / side - places[:, None]) / 0.02)) for side in shape]
    card = np.rint(BLACK + 200 * dots[0].T @ dots[1]).astype(np.uint8)
    path = write_y4m(sent.with_name("card.y4m"), [card], Fraction(RATE))
    scaling = [step for step in receiver.scan.split() if step.startswith("scale")]
    impair(path, moved := sent.with_name("moved.y4m"), " ".join([*scaling, receiver.geometry or "shift:x=0"]))
    with open_video(moved) as clip:
        light = (next(iter(clip)).luma8 - np.float64(BLACK)).clip(0)
    found = (report.scale_x, report.offset_x, report.shift_x), (report.scale_y, report.offset_y, report.shift_y)
    errors = []
    for axis, (scale, offset, shift), side in zip((0, 1), found, (width, height), strict=True):
        profile = light.sum(axis=axis)
        along = (np.arange(len(profile)) + 0.5) / len(profile)
        split = along < np.average(along, weights=profile)
        first, second = (np.average(along[half], weights=profile[half]) for half in (split, ~split))
        true_scale, true_offset = (second - first) / np.ptp(places), ((first + second) / 2 - 0.5) * side
        moved_by = (offset or 0.0) + (shift or 0) * (scale or 1.0)
        errors.append(abs((scale or 1.0) - true_scale) * side / 2 + abs(moved_by - true_offset))
    return float(max(errors))
