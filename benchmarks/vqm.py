"""The speed of NTIA's General Model at 1080p25 as a ratio to libvmaf's, and its memory for two lengths of clip.

Times are CPU times. The exit status is 1 if the model misses a target.
"""

import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path

from benchmarks import corpus
from benchmarks.speed_clips import FFMPEG, RATE, VQHOST, Clips, Command, opening, print_table, run
from benchmarks.speed_commands import Job, frame_costs
from cy_kernels.dispatch import simd_path
from host_tools.demo.footage import default_clip
from host_tools.media.reader import open_video
from host_tools.score.vqm import GeneralModel

MIN_SPEED_RATIO = 5
MAX_MEMORY_MB = 500
FRAMES, OPENING_FRAMES, ROUNDS = 125, 25, 3
REPEATS = (2, 12)
_QUANTISERS = {"reference": "2", "processed": "12"}
_LIBVMAF, _MODEL = "libvmaf in FFmpeg", "The model alone"


def _make_clips(footage: Path, folder: Path) -> Clips:
    """The footage and an MPEG-2 copy as y4m, and bare MPEG-2 streams of both that can be joined."""
    clips = Clips(folder, FRAMES)
    pictures = f"scale=1920:1080,setsar=1,format=yuv420p,settb=1/{RATE},setpts=N"
    cut = ["-vf", pictures, "-r", str(RATE), "-frames:v", str(FRAMES)]
    run([*FFMPEG, "-stream_loop", "-1", "-i", footage, *cut, clips.source])
    for role, quantiser in _QUANTISERS.items():
        run([*FFMPEG, "-i", clips.source, "-q:v", quantiser, "-threads", "1", folder / f"{role}.m2v"])
    run([*FFMPEG, "-i", folder / "processed.m2v", "-fps_mode", "passthrough", clips.received])
    return clips


def _score(*arguments: str | Path) -> Command:
    return [*VQHOST, "score", *arguments]


def _peak_mb(folder: Path, repeats: int) -> float:
    joined = [folder / f"{role}-joined.m2v" for role in _QUANTISERS]
    for role, path in zip(_QUANTISERS, joined, strict=True):
        with path.open("wb") as file:
            file.writelines([(folder / f"{role}.m2v").read_bytes()] * repeats)
    with subprocess.Popen(_score(*joined, "--metrics", "vqm"), stdout=subprocess.DEVNULL) as process:
        _, status, usage = os.wait4(process.pid, 0)
    if status:
        raise SystemExit("vqhost score failed")
    return usage.ru_maxrss * 1024 / 1e6


def _model_ms(clips: Clips) -> float:
    """A frame's share of all that the model does, given decoded pictures."""
    with open_video(clips.source) as reference, open_video(clips.received) as processed:
        model, spent_s = GeneralModel(processed.format), 0.0
        for a, b in zip(reference, processed, strict=True):
            planes = list(zip(a.planes, b.planes, strict=True))
            spent_s -= time.process_time()
            model.add(planes, 8)
            spent_s += time.process_time()
    spent_s -= time.process_time()
    model.figures()
    return 1000 * (spent_s + time.process_time()) / clips.frames


def _frame_ms(clips: Clips) -> dict[str, float]:
    libvmaf = ["-filter_complex_threads", "1", "-lavfi", "libvmaf", "-f", "null", "-"]
    jobs = {
        _LIBVMAF: Job(lambda c: [*FFMPEG, "-i", c.received, "-i", c.source, *libvmaf], rounds=ROUNDS),
        "`vqhost score --metrics vqm`, with its alignment and BT.1907": Job(
            lambda c: _score(c.source, c.received, "--metrics", "vqm"), rounds=ROUNDS
        ),
    }
    costs = {name: cost.cpu_ms for name, cost in frame_costs(jobs, clips, opening(clips, OPENING_FRAMES)).items()}
    return costs | {_MODEL: min(_model_ms(clips) for _ in range(ROUNDS))}


def main() -> int:
    footage = corpus.original("svt_lake") if os.environ.get("VQPROBE_CORPUS") else default_clip()
    with tempfile.TemporaryDirectory() as name:
        clips = _make_clips(footage, Path(name))
        # A child's peak memory counts from its parent's, so this comes before any picture is read here.
        peaks_mb = {repeats: _peak_mb(clips.folder, repeats) for repeats in REPEATS}
        costs = _frame_ms(clips)
    print_table(
        f"{footage.name}, {simd_path()}",
        ("Work", "CPU ms a frame", "Times libvmaf's speed"),
        [(work, f"{cost:.2f}", f"{costs[_LIBVMAF] / cost:.1f}") for work, cost in costs.items()],
    )
    print_table(
        "`vqhost score --metrics vqm`",
        ("Length (s)", "Peak memory (MB)"),
        [(f"{repeats * FRAMES / RATE:g}", f"{peak:.0f}") for repeats, peak in peaks_mb.items()],
    )
    return int(costs[_LIBVMAF] < MIN_SPEED_RATIO * costs[_MODEL] or max(peaks_mb.values()) >= MAX_MEMORY_MB)


if __name__ == "__main__":
    sys.exit(main())
