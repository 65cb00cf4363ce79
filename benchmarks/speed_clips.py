"""The files that the speed benchmarks run on: footage as it is before a head-end, after it, and at a receiver."""

import json
import subprocess
import sys
from dataclasses import dataclass
from pathlib import Path

import imageio_ffmpeg

FFMPEG = [imageio_ffmpeg.get_ffmpeg_exe(), "-nostdin", "-v", "error", "-y"]
VQPROBE = [sys.executable, "-m", "probe"]
VQHOST = [sys.executable, "-m", "host_tools"]

RATE = 25
HD = (1920, 1080)
PROFILE = "distribution"
# MPEG-2 at 12 Mb/s for 1080p. It is quick to make, and leaves more edges to weigh than a newer codec.
_BITS_A_PIXEL = 12e6 / RATE / (1920 * 1080)
_Y4M = ["-f", "yuv4mpegpipe"]

Size = tuple[int, int]
Command = list[str | Path]


@dataclass(frozen=True)
class Clips:
    """`marked` is what went into the encoder, and what `sketch` and `pack` were made of."""

    folder: Path
    frames: int

    @property
    def marked(self) -> Path:
        return self.folder / "marked.y4m"

    @property
    def received(self) -> Path:
        return self.folder / "received.y4m"

    @property
    def source(self) -> Path:
        return self.folder / "source.y4m"

    @property
    def sketch(self) -> Path:
        return self.folder / "marked.sketch"

    @property
    def pack(self) -> Path:
        return self.folder / "marked.vqpack"

    def with_sketch(self) -> Command:
        """The arguments of the probe's whole pass."""
        return ["run", "--input", self.received, "--profile", PROFILE, "--sketch", self.sketch]

    def with_pack(self) -> Command:
        return ["run", "--input", self.received, "--reference", self.pack]


def make_clips(footage: Path, folder: Path, size: Size, frames: int) -> Clips:
    """Scale and loop `footage`, mark it and pass it through a codec."""
    clips, coded = Clips(folder, frames), folder / "coded.m2v"
    folder.mkdir(parents=True)
    run([*looped(footage, size, frames), clips.source])
    run([*VQHOST, "mark", clips.source, clips.marked, "--profile", PROFILE, "--sketch", clips.sketch])
    run([*VQHOST, "pack", clips.marked, clips.pack])
    run([*FFMPEG, "-i", clips.marked, *coding(size), coded])
    run([*FFMPEG, "-i", coded, "-fps_mode", "passthrough", *_Y4M, clips.received])
    return clips


def looped(footage: Path, size: Size, frames: int, *, interlaced: bool = False) -> Command:
    """The command, but for its output, that makes y4m of `footage`. Each of its pictures gives a frame, or a field."""
    pictures = f"scale={size[0]}:{size[1]},setsar=1,format=yuv420p"
    pictures += f"{',interlace' if interlaced else ''},settb=1/{RATE},setpts=N"
    return [*FFMPEG, "-stream_loop", "-1", "-i", footage, "-vf", pictures, "-r", str(RATE), *_first(frames)]


def coding(size: Size) -> list[str]:
    return ["-c:v", "mpeg2video", "-b:v", str(round(_BITS_A_PIXEL * size[0] * size[1] * RATE)), "-threads", "1"]


def opening(clips: Clips, frames: int) -> Clips:
    """The same files with the video cut short, to tell start-up from the work for each frame."""
    short = Clips(clips.folder / "opening", frames)
    short.folder.mkdir()
    for video in clips.folder.glob("*.y4m"):
        run([*FFMPEG, "-i", video, *_first(frames), short.folder / video.name])
    short.sketch.symlink_to(clips.sketch)
    short.pack.symlink_to(clips.pack)
    return short


def packed(video: Path, pixel_format: str, filters: str = "null") -> Path:
    """A raw copy of `video` beside it, through FFmpeg's `filters`."""
    path = video.with_suffix(f".{pixel_format}")
    coding = ["-c:v", "v210"] if pixel_format == "v210" else ["-pix_fmt", pixel_format]
    run([*FFMPEG, "-i", video, "-vf", filters, *coding, "-f", "rawvideo", path])
    return path


def check_measured(reports: str, arguments: Command, undone: tuple[str, ...] = (), search_s: int = 2) -> None:
    """A probe that finds no lock, or has not `undone` what the receiver did, would give the cost of other work."""
    source = "sketch" if "--sketch" in arguments else "reference"
    for report in map(json.loads, reports.splitlines()[search_s:]):
        if report.get("mos_source") != source or report.get("marker_lock") is False or set(undone) - set(report):
            raise SystemExit(f"the probe did not hold its lock on the benchmark's clip: {report}")


def target(text: str, met: bool) -> str:
    return text if met else f"{text}: missed"


def run(command: Command) -> str:
    done = subprocess.run(command, capture_output=True, text=True, check=False)
    if done.returncode:
        raise SystemExit(f"{' '.join(map(str, command))} failed:\n{done.stderr}")
    return done.stdout


def print_table(title: str, header: tuple[str, ...], rows: list[tuple[str, ...]]) -> None:
    """In Markdown, as docs/performance.md has it."""
    lines = [f"| {' | '.join(row)} |".replace("|  |", "| |") for row in (header, *rows)]
    print(f"\n{title}\n", lines[0], "|---" * len(header) + "|", *lines[1:], sep="\n", flush=True)


def _first(frames: int) -> list[str]:
    return ["-frames:v", str(frames), *_Y4M]
