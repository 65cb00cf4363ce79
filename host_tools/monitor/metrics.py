"""The snapshot in Prometheus's text format. An unknown input has no figures, so that none outlives its probe."""

from collections import Counter
from collections.abc import Iterator

from prometheus_client import CollectorRegistry, ProcessCollector, generate_latest
from prometheus_client.core import CounterMetricFamily, GaugeMetricFamily, Metric
from prometheus_client.registry import Collector

from host_tools.monitor.decoding import Reading
from host_tools.monitor.snapshot import OUTCOMES, STATES, Row, Snapshot

_INPUT = ("site", "device", "input", "channel")
_GAUGES = {
    "up": ("1 if the input is reporting, 0 if its state is unknown.", _INPUT),
    "silenced": ("1 for each input that is under a silence.", _INPUT),
    "mos": ("BT.1907 MOS, 1 to 5. Compare only values of one source.", (*_INPUT, "source")),
    "mos_uncertainty": ("The standard error of the MOS.", (*_INPUT, "source")),
    "viewer_mos": ("The MOS through the operator's fitted curve.", (*_INPUT, "source")),
    "mos_withheld": ("1 for why a matched picture has no MOS, which is no fault.", (*_INPUT, "reason")),
    "standby": ("1 for each box that is in standby.", _INPUT),
    "presentation": ("1 for each change by the receiver that the probe undoes.", (*_INPUT, "change")),
    "masked_ratio": ("The share of the picture under overlays, which is not rated.", _INPUT),
    "video_bit_rate": ("The video's payload in a transport stream, in bits a second.", _INPUT),
    "packet_loss_rate": ("Transport packets lost a second, in the latest report.", _INPUT),
    "psnr_db": ("Luma PSNR in decibels. Compare only values of one source.", (*_INPUT, "source")),
    "fdr": ("J.147 false detection rate while the markers are found: 0 is clean.", _INPUT),
    "colour_error": ("How far the colours are from the original's: 0 is the same.", _INPUT),
    "damage": ("1 for what the probe blames its loss of quality on.", (*_INPUT, "cause")),
    "sketch_state": ("1 for the sketch's state at an input where it is not matched.", (*_INPUT, "state")),
    "alarm": ("1 for each alarm that a reporting input has raised.", (*_INPUT, "alarm")),
    "clock_error_seconds": ("How far the probe's clock is ahead of the monitor's.", _INPUT[:2]),
    "cpu_cores": ("CPU that the probe uses.", _INPUT[:2]),
    "spool_reports": ("Reports that wait at the probe.", _INPUT[:2]),
}


def exposition(snapshot: Snapshot) -> bytes:
    """Return the body of `/metrics`."""
    registry = CollectorRegistry()
    registry.register(_SnapshotCollector(snapshot))
    ProcessCollector(registry=registry)
    return generate_latest(registry)


class _SnapshotCollector(Collector):
    def __init__(self, snapshot: Snapshot) -> None:
        self._snapshot = snapshot

    def collect(self) -> Iterator[Metric]:
        rows = self._snapshot.inputs()
        gauges = {key: GaugeMetricFamily(f"vqprobe_{key}", text, labels=by) for key, (text, by) in _GAUGES.items()}
        # A probe with several inputs gives its own figures with each.
        samples = {(key, labels): value for row in rows for key, labels, value in _samples(row) if value is not None}
        for (key, labels), value in samples.items():
            gauges[key].add_metric(labels, value)
        yield from gauges.values()
        yield _states(rows)
        yield from self._faults()
        yield from self._own()

    def _faults(self) -> Iterator[Metric]:
        labels = ("channel", "last_good", "first_bad", "located", "scope")
        # The cause is no label of the fault, whose alert would start again each time that it changed.
        gauges = {
            "inputs": ("Inputs that a verdict's fault affects.", labels),
            "cause": ("1 for the present cause of each fault.", (*labels[:3], "cause", "damage")),
            "silenced": ("1 while a fault is under a silence.", labels[:3]),
        }
        samples: dict[str, Counter[tuple[str, ...]]] = {key: Counter() for key in gauges}
        for verdict in self._snapshot.verdicts:
            # The members of a common fault come and go, which must not start a new series each time.
            first_bad = verdict.first_bad[0] if len(verdict.first_bad) == 1 else "several"
            place = (verdict.channel or "", verdict.last_good or "", first_bad)
            samples["inputs"][*place, str(verdict.located).lower(), verdict.scope] += verdict.affected
            samples["cause"][*place, verdict.cause, verdict.damage or ""] = 1
            samples["silenced"][place] = samples["silenced"].get(place, 1) & self._snapshot.is_silenced(verdict)
        for key, (text, by) in gauges.items():
            family = GaugeMetricFamily(f"vqprobe_fault_{key}", text, labels=by)
            for values, value in samples[key].items():
                family.add_metric(values, value)
            yield family

    def _own(self) -> Iterator[Metric]:
        snapshot = self._snapshot
        yield GaugeMetricFamily("vqprobe_monitor_connected", "1 while it has the broker.", int(snapshot.connected))
        yield GaugeMetricFamily("vqprobe_monitor_storing", "1 while it can write its database.", int(snapshot.storing))
        for key, text, value in (
            ("hearing", "0 if no message has come since its login.", snapshot.hearing),
            ("announcing", "0 while its webhook fails.", not snapshot.webhook_problem),
            ("history_behind_seconds", "Age of the oldest report not yet summarised.", snapshot.behind_ms / 1000),
        ):
            yield GaugeMetricFamily(f"vqprobe_monitor_{key}", text, float(value))
        text = "Reports stored or dropped as duplicates, and messages skipped."
        messages = CounterMetricFamily("vqprobe_monitor_messages", text, labels=["outcome"])
        for outcome in OUTCOMES:
            messages.add_metric([outcome], snapshot.counts.get(outcome, 0))
        yield messages
        missed = snapshot.counts.get("missed", 0)
        yield CounterMetricFamily("vqprobe_monitor_reports_missed", "Gaps in the probes' numbering.", missed)


def _samples(row: Row) -> Iterator[tuple[str, tuple[str, ...], float | None]]:
    labels, reading = (*row.name.split("/"), row.node.channel or ""), row.reading
    yield "up", labels, int(reading is not None)
    if row.silenced:
        yield "silenced", labels, 1
    if reading is None:
        return
    yield from ((key, (*labels, *more), value) for key, value, *more in _measured(reading))
    for name, _ in row.alarms:
        yield "alarm", (*labels, name), 1
    if row.clock_error_ms is not None:
        yield "clock_error_seconds", labels[:2], row.clock_error_ms / 1000
    if row.health:
        yield "cpu_cores", labels[:2], row.health.cpu_share
        yield "spool_reports", labels[:2], row.health.spool_depth


def _measured(reading: Reading) -> Iterator[tuple[str, float | None, *tuple[str, ...]]]:
    """Yield each gauge's name and value, and the label that it has beyond its input's."""
    for key in ("mos", "mos_uncertainty", "viewer_mos"):
        yield key, getattr(reading, key), reading.mos_source or ""
    yield "psnr_db", reading.psnr_db, reading.psnr_source or ""
    yield "fdr", None if reading.marker_lock is False else reading.fdr
    yield "colour_error", reading.colour_error
    yield "masked_ratio", reading.masked_share
    yield "video_bit_rate", reading.video_bit_rate
    if reading.ts_packets_lost is not None and reading.duration_s:
        yield "packet_loss_rate", reading.ts_packets_lost / reading.duration_s
    if reading.standby:
        yield "standby", 1
    scaled = reading.scale_x not in (None, 1) or reading.scale_y not in (None, 1)
    words = (
        ("damage", reading.cause),
        ("mos_withheld", reading.mos_withheld),
        ("sketch_state", None if reading.sketch_state == "matched" else reading.sketch_state),
        *(("presentation", change) for change in (reading.scan, reading.tone, "scaled" if scaled else None)),
    )
    yield from ((key, 1, word) for key, word in words if word)


def _states(rows: list[Row]) -> Metric:
    counts = Counter((row.name.partition("/")[0], row.node.channel or "", row.state) for row in rows)
    states = GaugeMetricFamily("vqprobe_inputs", "Inputs in each state.", labels=("site", "channel", "state"))
    for group in sorted({key[:2] for key in counts}):
        for state in STATES:
            states.add_metric((*group, state), counts[*group, state])
    return states
