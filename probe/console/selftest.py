"""Checks that a technician can run while the probe goes on measuring."""

import time
from collections.abc import Callable, Iterator
from functools import partial
from pathlib import Path
from typing import Literal, NamedTuple

from cy_kernels.dispatch import simd_path
from probe.config.settings import Settings
from probe.console.board import Snapshot
from probe.console.screen import duration
from probe.console.views import SKETCH_WORDS
from probe.telemetry.spool import try_writing
from probe.telemetry.state import LinkState

# 1 January 2025. A box with no battery starts in 1970, or on the day that its image was built.
_EARLIEST_TIME_S = 1_735_689_600
_CLOCK_STEP_S = 5.0
_REPORT_SLACK_S = 5.0


class Outcome(NamedTuple):
    """A check's verdict, and what it saw."""

    verdict: Literal["PASS", "FAIL", "SKIP"]
    detail: str


def selftest(settings: Settings, board: Snapshot, link: LinkState | None) -> Iterator[str]:
    """Yield a line for each check, and a last one that sums up."""
    checks: dict[str, Callable[[], Outcome]] = {
        "kernels": _kernels,
        "markers": _markers,
        **{f"input {item.name}": partial(_input, item.name, settings.interval_s, board) for item in settings.inputs},
        "broker": partial(_broker, settings, link),
        "spool": partial(_spool, settings.mqtt.spool, link),
        # Read now, with `board`: on a slow box the checks above take seconds, which would look like a step.
        "clock": partial(_clock, board, time.time()),
    }
    failed = 0
    for name, check in checks.items():
        outcome = check()
        failed += outcome.verdict == "FAIL"
        yield f"{outcome.verdict}  {name}: {outcome.detail}"
    yield f"{failed} of {len(checks)} checks failed." if failed else "No check failed."


def _kernels() -> Outcome:
    # Imported late, since a probe that uses no sketch or markers does not load their code.
    from probe.console.trials import faulty_kernels

    if simd_path() == "scalar":
        return Outcome("SKIP", "plain C is in use")
    if faulty := faulty_kernels():
        return Outcome("FAIL", f"{simd_path()} differs from plain C in {', '.join(faulty)}")
    return Outcome("PASS", f"{simd_path()} gives what plain C gives")


def _markers() -> Outcome:
    from probe.console.trials import read_markers

    unmarked, marked = read_markers()
    if unmarked is None or unmarked.locked:
        return Outcome("FAIL", "an unmarked picture was misread")
    if marked is None or not marked.locked or marked.counts.fdr:
        return Outcome("FAIL", "a marked picture was misread")
    return Outcome("PASS", f"FDR 0 with markers, {unmarked.counts.fdr:.2f} without")


def _input(name: str, interval_s: float, board: Snapshot) -> Outcome:
    report = board.latest.get(name)
    if report is None:
        return Outcome("FAIL", "no report yet")
    if board.age_s(report) > 2 * interval_s + _REPORT_SLACK_S:
        return Outcome("FAIL", f"no report for {duration(board.age_s(report))}")
    seen = report.measurement
    if seen.standby or seen.tuning:
        return Outcome("SKIP", "the box is in standby" if seen.standby else "the box is changing channel")
    if not seen.frames:
        return Outcome("FAIL", "no signal")
    if seen.sketch_state in ("absent", "not_matching"):
        return Outcome("FAIL", f"sketch: {SKETCH_WORDS[seen.sketch_state][1]}")
    return Outcome("PASS", f"{seen.frames} frames in the last {seen.duration_s:.1f} s")


def _broker(settings: Settings, link: LinkState | None) -> Outcome:
    if link is None:
        return Outcome("SKIP", "none is configured")
    if not link.connected:
        return Outcome("FAIL", link.problem or "not connected yet")
    if link.denied:
        return Outcome("FAIL", f"may not read {link.denied[0]}")
    from probe.telemetry.access import may_publish

    allowed = settings.mqtt.protocol == "5" or may_publish(settings)
    if allowed is None:
        return Outcome("SKIP", "connected, but it does not tell whether it takes the reports; ask the control room")
    if not allowed:
        name = f"{settings.site}/{settings.device}"
        return Outcome("FAIL", f"its access list bars {name}, so every report is lost; check site and device")
    return Outcome("PASS", "connected, and it takes the reports")


def _spool(folder: str | None, link: LinkState | None) -> Outcome:
    if folder is None or link is None:
        return Outcome("SKIP", "none is in use")
    if link.spool_problem is not None:
        return Outcome("FAIL", link.spool_problem)
    try:
        try_writing(Path(folder))
    except OSError as error:
        return Outcome("FAIL", f"cannot write in {folder}: {error.strerror}")
    return Outcome("PASS", f"{folder} is writable")


def _clock(board: Snapshot, now_s: float) -> Outcome:
    shown = time.strftime("%Y-%m-%d %H:%M:%S UTC", time.gmtime(now_s))
    if now_s < _EARLIEST_TIME_S:
        return Outcome("FAIL", f"{shown} is in the past; set the clock, or TLS will refuse the broker")
    step_s = 0.0 if board.info is None else abs(now_s - board.info.stamp.ts_ms / 1000 - board.age_s(board.info))
    stepped = f", moved by {duration(step_s)} since the start" if step_s > _CLOCK_STEP_S else ""
    return Outcome("PASS", f"{shown}{stepped}; compare it with your watch")
