"""How far the live probe's short cuts move the MOS. It prints a table of docs/performance.md.

Each clip is scored twice against its original, by the whole model: once with the edges of every picture and every
picture restored at full size, as `vqhost score` has them, and once as a probe with a sketch scans it.
"""

import sys
import tempfile
from contextlib import closing
from pathlib import Path

from benchmarks import corpus
from benchmarks.accuracy import rms
from benchmarks.accuracy_cases import TUNING_CLIPS
from benchmarks.speed_clips import FFMPEG, RATE, Command, print_table, run, target
from benchmarks.speed_formats import CASES, PLAIN, Case
from probe.config.settings import Settings
from probe.meter.feed import MatcherFeed
from probe.reference.matcher import ReferenceMatcher
from probe.reference.stream import StreamedReference
from probe.video.frame import Frame
from probe.video.sources import open_source

ROWS = (PLAIN, "720p", "576i", "1080p, overscan and tone curve")
TARGET = 0.02
SECONDS = 8
# The clips take these in turn. MPEG-2's blockiness differs most from picture to picture.
CODINGS = ("-c:v mpeg2video -q:v 7 -bf 2 -g 12", "-c:v libx264 -preset veryfast -crf 27")


def main(clips: list[str]) -> None:
    rows: list[tuple[str, ...]] = []
    with tempfile.TemporaryDirectory() as folder:
        sent, seen = Path(folder, "sent.y4m"), Path(folder, "seen.y4m")
        for name in ROWS:
            moves = []
            for turn, clip in enumerate(clips):
                _make(corpus.original(clip), CASES[name], CODINGS[turn % len(CODINGS)], sent, seen)
                full, quick = (_mos(sent, seen, edges_within_s) for edges_within_s in (0.0, Settings.interval_s))
                print(name, clip, full, quick, file=sys.stderr, flush=True)
                if full and quick:
                    moves.append(quick - full)
            figures = f"{rms(moves):.3f}", f"{max(map(abs, moves)):.3f}"
            rows.append((name, f"{len(moves)} of {len(clips)}", *figures, target(str(TARGET), rms(moves) <= TARGET)))
    print_table("The change in MOS:", ("Input", "Clips with a MOS", "RMS", "Largest", "Target"), rows)


def _make(footage: Path, case: Case, coding: str, sent: Path, seen: Path) -> None:
    fields, coded = ",setfield=tff" if case.interlaced else "", sent.with_suffix(".ts")
    filters = "scale={}:{},setsar=1,format=yuv420p".format(*case.size) + f"{fields},settb=1/{RATE},setpts=N"
    ffmpeg: Command = [*FFMPEG, "-threads", "1", "-filter_threads", "1", "-i"]
    run([*ffmpeg, footage, "-vf", filters, "-r", str(RATE), "-frames:v", str(SECONDS * RATE), sent])
    run([*ffmpeg, sent, "-threads", "1", *coding.split(), coded])
    run([*ffmpeg, coded, "-vf", case.filters + fields, "-fps_mode", "passthrough", seen])


def _mos(sent: Path, seen: Path, edges_within_s: float) -> float | None:
    matcher = ReferenceMatcher(StreamedReference(open_source(str(sent)), complete=True), Settings.window_s)
    feed = MatcherFeed([matcher], edges_within_s)
    with closing(matcher), closing(open_source(str(seen))) as source:
        for frame in source:
            if isinstance(frame, Frame):
                list(feed.feed(frame))
        return matcher.read().mos


if __name__ == "__main__":
    main(sys.argv[1:] or [clip for clip in corpus.CLIPS if clip not in TUNING_CLIPS])
