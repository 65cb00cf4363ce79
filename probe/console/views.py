"""The screens that anyone may read, line by line."""

import platform
import time
from collections.abc import Iterator

from probe.config.settings import Settings
from probe.console.addresses import interfaces
from probe.console.board import Snapshot
from probe.console.presentation import WITHHELD_WORDS, fault_lines, undone_lines
from probe.console.screen import duration, plain
from probe.measurement import Measurement, SketchState
from probe.meter.field_order import FAULTY_SHARE
from probe.telemetry.messages import Alarm, Report
from probe.telemetry.state import LONGEST_DELAY_S, LinkState
from probe.version import VERSION

_ROW = "{:<8} {:<10} {:>6} {:>4} {:<9} {:>5} {:>5}  {}"
REPORT_HEADER = _ROW.format("UTC", "input", "frames", "MOS", "from", "PSNR", "FDR", "picture")
_NOT_MEASURED = "-"
_ALARM_FIGURES = {"low_mos": "MOS", "high_fdr": "FDR", "marker_lost": "FDR", "colour": "error"}
# For each state: a few words for a row of a table, and what to tell a technician.
SKETCH_WORDS: dict[SketchState, tuple[str, str]] = {
    "absent": ("no sketch arrives", "NONE ARRIVES; check the channel's name and its case, and the head-end"),
    "searching": ("searching the sketch", "arrives; the picture is being looked for in it"),
    "matched": ("", "arrives, and matches the picture"),
    "not_matching": ("sketch does not match", "arrives, but DOES NOT MATCH; is the box on another channel?"),
}


def report_row(report: Report) -> str:
    """One report, under `REPORT_HEADER`."""
    seen = report.measurement
    return _ROW.format(
        _utc(report.stamp.ts_ms, "%H:%M:%S"),
        plain(report.input)[:10],
        seen.frames,
        _figure(seen.mos, 2),
        seen.mos_source or _NOT_MEASURED,
        _figure(seen.psnr_db, 1),
        _figure(seen.fdr, 3),
        next(_findings(seen), "ok") if report.alarms is None else report.alarms.upper(),
    )


def status(settings: Settings, board: Snapshot, link: LinkState | None) -> Iterator[str]:
    """The probe at a glance."""
    clock = _utc(time.time_ns() // 1_000_000, "%Y-%m-%d %H:%M:%S")
    yield f"Probe   {settings.site}/{settings.device}, up {duration(board.uptime_ms / 1000)}, clock {clock} UTC"
    if link is None:
        yield "Broker  none configured"
    else:
        yield f"Broker  {'connected' if link.connected else 'NOT CONNECTED (type net)'}, {_backlog(link)}"
    if health := board.health:
        memory = "" if health.memory_mb is None else f", {health.memory_mb:.0f} MB"
        yield f"Load    {health.cpu_share:.0%} of a core{memory}, {health.frames_skipped} frames skipped"
    yield f"Alarms  {', '.join(f'{alarm.name} on {alarm.input}' for alarm in board.raised) or 'none'}"
    for item in settings.inputs:
        yield ""
        yield from _input_status(item.name, board)


def alarms(board: Snapshot) -> Iterator[str]:
    """The raised alarms, and the latest changes."""
    yield "Raised now:" if board.raised else "No alarm is raised."
    for alarm in board.raised:
        yield f"  {alarm.name} on {alarm.input}, for {duration(board.since_s(alarm))}{_value(alarm)}"
    if board.alarm_changes:
        yield "Latest changes:"
    for alarm in board.alarm_changes:
        yield f"  {duration(board.age_s(alarm)):>7} ago  {alarm.state:<7}  {alarm.name} on {alarm.input}{_value(alarm)}"


def history(board: Snapshot, count: int) -> list[str]:
    """The latest reports, oldest first."""
    return [REPORT_HEADER, *map(report_row, board.reports[-count:])] if board.reports else ["No report yet."]


def net(settings: Settings, link: LinkState | None) -> Iterator[str]:
    """The box's addresses, the link to the broker, and why it is down."""
    for name, addresses in interfaces().items():
        yield f"Address {name}: {', '.join(addresses) or 'none'}"
    if link is None:
        yield "No broker is configured (mqtt.broker), so reports go to standard output."
        return
    mqtt = settings.mqtt
    yield f"Broker  {mqtt.broker}, MQTT {mqtt.protocol}{f', as {mqtt.username}' if mqtt.username else ''}"
    if link.connected:
        yield "State   connected"
    else:
        yield f"State   NOT CONNECTED; it tries again within {LONGEST_DELAY_S:.0f} s"
        yield f"Why     {link.problem or 'the first attempt is still under way'}"
    for topic in link.denied:
        yield f"Denied  the broker's access list does not let this probe read {topic}"
    yield f"Reports {link.delivered} delivered, {_backlog(link)}"
    if mqtt.protocol != "5" and link.connected:
        yield "        MQTT 3.1.1 also accepts what an access list then bars; type selftest"
    yield f"Spool   {link.spool_problem or mqtt.spool or 'none; waiting reports are lost at a restart'}"


def version(board: Snapshot) -> list[str]:
    """What is installed."""
    simd = f", SIMD {board.info.simd}" if board.info else ""
    return [f"vqprobe {VERSION}{simd}, Python {platform.python_version()} on {platform.machine()}"]


def _input_status(name: str, board: Snapshot) -> Iterator[str]:
    report = board.latest.get(name)
    if report is None:
        yield f"Input   {name}: no report yet"
        return
    seen = report.measurement
    size = f"{seen.width}x{seen.height}, " if seen.width else ""
    yield f"Input   {name}: {size}{seen.frames} frames in {seen.duration_s:.1f} s, {duration(board.age_s(report))} ago"
    if seen.channel is not None:
        yield f"Channel {seen.channel}"
    yield f"Picture {', '.join(_findings(seen)) or 'ok'}"
    if seen.sketch_state is not None:
        yield f"Sketch  {SKETCH_WORDS[seen.sketch_state][1]}"
    yield from undone_lines(seen)
    yield f"MOS     {_mos(seen)}"
    if seen.viewer_mos is not None:
        yield f"Viewers {seen.viewer_mos:.2f}, by the operator's curve"
    if seen.psnr_db is not None:
        yield f"PSNR    {seen.psnr_db:.1f} dB, from the {seen.psnr_source}"
    if seen.fdr is not None:
        yield f"FDR     {seen.fdr:.3f} (0 is clean, 0.5 is no marker)"
    yield from fault_lines(seen)


def _mos(seen: Measurement) -> str:
    if seen.mos is None:
        return f"withheld: {WITHHELD_WORDS[seen.mos_withheld]}" if seen.mos_withheld else "not measured"
    doubt = "" if seen.mos_uncertainty is None else f", +/- {seen.mos_uncertainty:.2f}"
    return f"{seen.mos:.2f} (1 to 5), from the {seen.mos_source}{doubt}"


def _findings(seen: Measurement) -> Iterator[str]:
    """What is amiss in one interval, the gravest first."""
    unmatched = SKETCH_WORDS[seen.sketch_state][0] if seen.sketch_state else ""
    findings = {
        "standby": seen.standby,
        "changing channel": seen.tuning,
        "no signal": seen.no_signal_s,
        WITHHELD_WORDS["menu"]: seen.mos_withheld == "menu",
        "black": seen.black_s and not seen.source_black,
        "frozen": seen.frozen_s and not seen.source_still,
        "fields out of order": (seen.field_order_error or 0.0) > FAULTY_SHARE,
        "no reference lock": seen.reference_lock is False,
        unmatched or "no sketch lock": unmatched or seen.sketch_lock is False,
        "no marker lock": seen.marker_lock is False,
        f"packets lost: {seen.ts_packets_lost}": seen.ts_packets_lost,
        f"{seen.frames_skipped} frame{'s' * (seen.frames_skipped != 1)} skipped": seen.frames_skipped,
    }
    return (words for words, found in findings.items() if found)


def _backlog(link: LinkState) -> str:
    return f"{link.spool_depth} waiting, {link.reports_dropped} dropped"


def _value(alarm: Alarm) -> str:
    figure = _ALARM_FIGURES.get(alarm.name)
    return "" if figure is None or alarm.value is None else f" ({figure} {alarm.value:.3g})"


def _figure(value: float | None, decimals: int) -> str:
    return _NOT_MEASURED if value is None else f"{value:.{decimals}f}"


def _utc(ts_ms: int, pattern: str) -> str:
    return time.strftime(pattern, time.gmtime(ts_ms // 1000))
