"""Runs one corpus clip through its chains, and measures each result with `vqhost score` and from the sketch."""

import hashlib
import itertools
import json
import math
import tempfile
from collections.abc import Iterable, Iterator, Sequence
from contextlib import closing
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

import av
import numpy as np

import host_tools.impair
import host_tools.score
import probe.bt1907
from benchmarks import corpus
from benchmarks.accuracy_cases import cases
from benchmarks.accuracy_network import Post, over_bad_network, posted, reports, sketched
from host_tools.score import score_pair
from probe.config.settings import Settings
from probe.files import atomic_output
from probe.measurement import Measurement
from probe.sketch.matcher import SketchMatcher
from probe.video.frame import Frame
from probe.video.sources import open_source

RATES_KBPS = (256, 56, 10)
# How far the video is behind the sketch on the bad network, and how long a stranger's sketch is tried.
LAG_S = 2.0
STRANGER_S = 2.0


class Estimate(NamedTuple):
    """`psnr_db` is that of the mean squared error; `mean_psnr_db` the mean of the reports' own."""

    mos: float
    psnr_db: float
    mean_psnr_db: float = math.nan
    mos_uncertainty: float = math.nan


class Trial(NamedTuple):
    """`kind` is `coding`, `faults`, or `short` for a second cut from a `coding` pair. Each table goes by kb/s."""

    clip: str
    chain: str
    kind: str
    truth: Estimate
    estimates: dict[int, Estimate | None]
    over_bad_network: dict[int, Estimate | None]
    lock_s: dict[int, float]


def trials(clip: str) -> Iterator[Trial]:
    source = corpus.prepared(clip)
    sent = _read(source)
    rate, count = sent[0].format.rate, len(sent)
    second = slice((count - round(rate)) // 2, (count + round(rate)) // 2)
    joined = slice(max(0, count - round(3 * rate)) // 2, None)
    whole, short, late = ({k: sketched(sent[part], k) for k in RATES_KBPS} for part in (slice(None), second, joined))
    del sent
    for _, chain, faulty in cases(clip, float(count / rate)):
        with corpus.received(source, chain) as path:
            seen = _read(path)
            truth = _truth(source, path, chain, slice(0, count))
            short_truth = None if faulty else _truth(source, path, chain, second)
        trial = Trial(clip, chain, "faults" if faulty else "coding", truth, _from_files(seen, whole), {}, {})
        if short_truth:
            for kbps in RATES_KBPS:
                posts = over_bad_network(posted(whole[kbps], -LAG_S), f"{clip} {chain} {kbps}")
                trial.over_bad_network[kbps] = _estimate(_watch(seen, posts))
                joining = _watch(seen[joined], posted(late[kbps], 0.0), interval_s=0.5)
                trial.lock_s[kbps] = next((r.video_time_s for r in joining if r.sketch_lock), math.inf)
            yield Trial(clip, chain, "short", short_truth, _from_files(seen[second], short), {}, {})
        yield trial


def false_locks(clips: Sequence[str], kbps: int) -> list[bool]:
    """Show the start of each clip with the whole sketch of each other clip, and say of each pair whether it locked."""
    sketches = {clip: posted(sketched(_frames(corpus.prepared(clip)), kbps), -math.inf) for clip in clips}
    locks = []
    for clip in clips:
        seen = _read(corpus.prepared(clip), STRANGER_S)
        locks += [any(r.sketch_lock for r in _watch(seen, sketches[other])) for other in clips if other != clip]
    return locks


def _frames(path: Path) -> Iterator[Frame]:
    with closing(open_source(str(path))) as source:
        yield from (frame for frame in source if isinstance(frame, Frame))


def _read(path: Path, seconds: float = math.inf) -> list[Frame]:
    wanted = itertools.takewhile(lambda item: item[0] / item[1].format.rate < seconds, enumerate(_frames(path)))
    return [replace(frame, luma=frame.luma.copy()) for _, frame in wanted]


def _watch(
    seen: Sequence[Frame], posts: Iterable[Post], file: Path | None = None, interval_s: float = Settings.interval_s
) -> Iterator[Measurement]:
    return reports(seen, posts, SketchMatcher(Settings.window_s, file=file), interval_s, Settings.window_s)


def _from_files(seen: Sequence[Frame], sketches: dict[int, list[bytes]]) -> dict[int, Estimate | None]:
    estimates = {}
    with tempfile.TemporaryDirectory() as folder:
        for kbps, messages in sketches.items():
            file = Path(folder, f"{kbps}.sketch")
            file.write_bytes(b"".join(messages))
            estimates[kbps] = _estimate(_watch(seen, (), file))
    return estimates


def _estimate(measurements: Iterable[Measurement]) -> Estimate | None:
    """The last report's MOS, and the PSNR of them all."""
    found = list(measurements)
    measured = [(report.psnr_db, report.frames) for report in found if report.psnr_db is not None]
    if found[-1].mos is None or not measured:
        return None
    decibels, frames = np.array(measured).T
    pooled_db = -10 * math.log10(np.average(10 ** (-decibels / 10), weights=frames))
    return Estimate(found[-1].mos, pooled_db, float(decibels.mean()), found[-1].mos_uncertainty or math.nan)


def _truth(source: Path, received: Path, chain: str, part: slice) -> Estimate:
    """What `vqhost score` says of these frames. It is kept until the code that made or scored them changes."""
    packages = (host_tools.impair, host_tools.score, probe.bt1907)
    code = [file.read_bytes() for package in packages for file in sorted(Path(package.__path__[0]).glob("*.py"))]
    key = hashlib.sha256(repr((source.stat().st_mtime_ns, chain, part, av.__version__, code)).encode()).hexdigest()
    kept = corpus.CACHE / f"{source.stem}-{key[:12]}.json"
    if not kept.exists():
        with tempfile.TemporaryDirectory(dir=corpus.CACHE) as folder, atomic_output(kept) as unfinished:
            score = score_pair(_cut(source, part, Path(folder, "a.y4m")), _cut(received, part, Path(folder, "b.y4m")))
            unfinished.write_text(json.dumps([score.mos, score.psnr_db]))
    return Estimate(*json.loads(kept.read_text()))


def _cut(path: Path, part: slice, target: Path) -> Path:
    """Some frames of a y4m file of the corpus, which is 1920x1080 and 4:2:0."""
    frame_bytes = len(b"FRAME\n") + 1920 * 1080 * 3 // 2
    if part.stop - part.start == path.stat().st_size // frame_bytes:
        return path
    with path.open("rb") as file:
        header = file.readline()
        file.seek(len(header) + part.start * frame_bytes)
        target.write_bytes(header + file.read((part.stop - part.start) * frame_bytes))
    return target
