"""Times vqprobe beside its peers, and prints the tables of docs/performance.md. Run it on a quiet machine.

It takes about 6 GB in the temporary folder, and as much free memory, so that the files stay in the page cache.
"""

import argparse
import compileall
import os
import platform
import shutil
import tempfile
from pathlib import Path

from benchmarks import corpus, speed_kernels
from benchmarks.speed_clips import (
    FFMPEG,
    HD,
    PROFILE,
    RATE,
    VQHOST,
    VQPROBE,
    Clips,
    Command,
    check_measured,
    make_clips,
    opening,
    print_table,
    run,
    target,
)
from benchmarks.speed_commands import CORES, Job, Timed, added_costs, first_report_and_memory, frame_costs
from benchmarks.speed_formats import CASES, PLAIN, SEARCH_S, SECONDS, Case, receive, suffix
from cy_kernels.dispatch import simd_path
from host_tools.demo.footage import default_clip

FRAMES, OPENING_FRAMES = 13 * RATE, RATE
PARTS = ("commands", "kernels", "formats")


def peer_command(metric: str, received: Path, original: Path) -> Command:
    inputs: Command = ["-threads", "1", "-i", received, "-threads", "1", "-i", original]
    return [*FFMPEG, *inputs, "-filter_complex_threads", "1", "-lavfi", metric, "-f", "null", "-"]


def peer(metric: str) -> Job:
    return Job(lambda clips: peer_command(metric, clips.received, clips.marked), rounds=1 if metric == "libvmaf" else 5)


def score(clips: Clips) -> Command:
    return [*VQHOST, "score", clips.marked, clips.received, "--json"]


def head_end(clips: Clips) -> Command:
    return [*VQHOST, "mark", clips.source, "-", "--profile", PROFILE, "--sketch", clips.folder / "timed.sketch"]


# Each job's target, as a multiple of libvmaf's speed.
# The gain from a second core is a ratio of differences of some 0.2 s, which needs more turns to settle.
SCORE_ROUNDS = 11
WHOLE_PASS, SCORE = "Probe: markers, sketch MOS and PSNR, alarms", "`vqhost score`: MOS and PSNR, full alignment"
JOBS = {
    "libvmaf": (peer("libvmaf"), None),
    "FFmpeg `ssim`": (peer("ssim"), None),
    "FFmpeg `psnr`": (peer("psnr"), None),
    WHOLE_PASS: (Job(lambda clips: [*VQPROBE, *clips.with_sketch()]), None),
    "Probe: MOS against a reference pack": (Job(lambda clips: [*VQPROBE, *clips.with_pack()]), 40),
    "Probe: markers, and MOS against the original": (
        Job(lambda c: [*VQPROBE, "run", "--input", c.received, "--reference", c.marked, "--profile", PROFILE]),
        20,
    ),
    SCORE: (Job(score, rounds=SCORE_ROUNDS), 35),
    "Head-end: mark and sketch": (Job(head_end, rounds=3), 20),
}


def time_commands(clips: Clips) -> None:
    for arguments in (clips.with_sketch(), clips.with_pack()):
        check_measured(run([*VQPROBE, *arguments]), arguments)
    jobs = {name: job for name, (job, _) in JOBS.items()}
    if len(CORES) > 1:
        jobs["two cores"] = Job(score, cores=2, rounds=SCORE_ROUNDS)
    costs = frame_costs(jobs, clips, opening(clips, OPENING_FRAMES))
    rows: list[tuple[str, ...]] = []
    for name, (_, least) in JOBS.items():
        speed = costs["libvmaf"].cpu_ms / costs[name].cpu_ms
        goal = target(str(least), speed >= least) if least else ""
        rows.append((name, f"{costs[name].cpu_ms:.2f}", f"{speed:.0f}", goal))
    print_table("Commands at 1080p:", ("Work", "CPU ms a frame", "Times libvmaf's speed", "Target"), rows)

    over_ssim = costs["FFmpeg `ssim`"].cpu_ms / costs[WHOLE_PASS].cpu_ms
    rows = [("The probe's speed, times that of `ssim`", f"{over_ssim:.1f}", target("over 1", over_ssim > 1))]
    if "two cores" in costs:
        gain = costs[SCORE].wall_ms / costs["two cores"].wall_ms
        rows.append(("`vqhost score` on two cores, times one", f"{gain:.2f}", target("1.6", gain >= 1.6)))
    first_s, peak_bytes = min(first_report_and_memory([*VQPROBE, *clips.with_sketch()]) for _ in range(3))
    live_s, _ = first_report_and_memory([*VQPROBE, *Clips(clips.folder / "opening", 0).with_sketch(), "--realtime"])
    rows += [
        ("First report from a file", f"{first_s:.2f} s", target("2 s", first_s <= 2)),
        ("First report in real time", f"{live_s:.2f} s", target("2 s", live_s <= 2)),
        ("The probe's peak memory, with markers and a sketch", f"{peak_bytes / 1e6:.0f} MB", ""),
    ]
    print_table("Other figures:", ("Figure", "Measured", "Target"), rows)


def time_kernels(clips: Clips) -> None:
    planes = speed_kernels.read_planes(clips.received)
    reading_ms, detecting = speed_kernels.detection_ms(planes)
    rows: list[tuple[str, ...]] = [("Read the luma plane once", f"{reading_ms:.3f}", "1.00", "")]
    for name, ms in detecting.items():
        rows.append((f"Detect `{name}`", f"{ms:.3f}", f"{ms / reading_ms:.2f}", target("1.5", ms <= 1.5 * reading_ms)))
    print_table("Marker detection, from memory:", ("Work", "ms a frame", "Times a read", "Target"), rows)
    times = speed_kernels.both_paths_ms(planes).items()
    rows = [(name, f"{plain:.3f}", f"{fast:.3f}", f"{plain / fast:.1f}") for name, (plain, fast) in times]
    print_table("Kernels, in the cache:", ("Kernel", "Plain C, ms", f"{simd_path().upper()}, ms", "Ratio"), rows)


def time_formats(footage: Path, folder: Path) -> None:
    """The clips do not all fit in memory, so each input takes turns with 1080p, and is given as a multiple of that."""
    folder.mkdir()
    plain = whole_pass(footage, folder, CASES[PLAIN], "plain")
    # libvmaf's time does not depend on what the pictures show, so each clip is its own original.
    clips = [folder / f"plain{seconds}.y4m" for seconds in (SECONDS, SEARCH_S)]
    whole, short = (peer_command("libvmaf", clip, clip) for clip in clips)
    costs = added_costs({"libvmaf": Timed(whole, short, plain.frames, rounds=1), PLAIN: plain})
    rows: list[tuple[str, ...]] = []
    for name, case in CASES.items():
        share = 1.0
        if name != PLAIN:
            pair = added_costs({PLAIN: plain, name: whole_pass(footage, folder, case, "other")})
            share = pair[name].cpu_ms / pair[PLAIN].cpu_ms
        for path in folder.glob("other*"):
            path.unlink()
        ms = share * costs[PLAIN].cpu_ms
        speed = costs["libvmaf"].cpu_ms / ms
        goal = target(f"{case.speed:g} times libvmaf's speed", speed >= case.speed) if case.speed else ""
        goal = target(f"{case.share:g} times 1080p", share <= case.share) if case.share else goal
        rows.append((name, f"{ms:.2f}", f"{speed:.0f}", f"{share:.2f}", goal))
    header = ("Input", "CPU ms a picture", "Times libvmaf's speed at 1080p", "Times 1080p", "Target")
    print_table("The probe's whole pass by input:", header, rows)


def whole_pass(footage: Path, folder: Path, case: Case, stem: str) -> Timed:
    whole, short = (receive(footage, folder, case, folder / f"{stem}{s}{suffix(case)}", s) for s in (SECONDS, SEARCH_S))
    check_measured(run([*VQPROBE, *whole]), whole, case.undone, SEARCH_S)
    return Timed([*VQPROBE, *whole], [*VQPROBE, *short], (SECONDS - SEARCH_S) * case.rate)


def processor() -> str:
    lines = Path("/proc/cpuinfo").read_text().splitlines()
    return next((line.split(":")[1].strip() for line in lines if line.startswith("model name")), platform.machine())


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--clip", type=Path, help="the footage (default: the corpus's svt_lake, or else the demo's)")
    parser.add_argument("--only", choices=PARTS, action="append", help="run this part; may be repeated")
    args = parser.parse_args()
    footage = args.clip or (corpus.original("svt_lake") if os.environ.get("VQPROBE_CORPUS") else default_clip())
    parts = args.only or PARTS
    print(f"{footage.name} on {processor()}, {len(CORES)} cores, {simd_path()}, Python {platform.python_version()}")
    # An installed package has its byte code, so compiling is no part of start-up.
    for package in ("cy_kernels", "probe", "host_tools"):
        compileall.compile_dir(Path(__file__).parent.parent / package, quiet=1)
    with tempfile.TemporaryDirectory() as scratch:
        folder = Path(scratch, "clips")
        if "commands" in parts or "kernels" in parts:
            clips = make_clips(footage, folder, HD, FRAMES)
            if "commands" in parts:
                time_commands(clips)
            if "kernels" in parts:
                time_kernels(clips)
            shutil.rmtree(folder)
        if "formats" in parts:
            time_formats(footage, folder)


if __name__ == "__main__":
    main()
