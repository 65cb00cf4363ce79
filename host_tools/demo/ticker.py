"""A subscriber that prints the probes' reports side by side."""

import json
from collections import defaultdict
from collections.abc import Sequence
from typing import Any

from probe.telemetry.client import Received
from probe.telemetry.topics import parse_topic

_COLUMN = 22


class Ticker:
    """Prints a row once every one of `devices` has reported that second. `last` is the last device's newest."""

    def __init__(self, devices: Sequence[str]) -> None:
        self.last: Received | None = None
        self._devices = devices
        self._waiting: defaultdict[int, dict[str, dict[str, Any]]] = defaultdict(dict)

    def print_header(self) -> None:
        _print_row("", self._devices)
        _print_row("time", [f"{'MOS':4} {'PSNR':>7} {'FDR':>6}"] * len(self._devices))

    def take(self, message: Received) -> None:
        topic = parse_topic(message.topic)
        if topic is None or topic.kind != "metrics" or topic.device not in self._devices:
            return
        if topic.device == self._devices[-1]:
            self.last = message
        report = json.loads(message.payload)
        row = self._waiting[report["seq"]]
        row[topic.device] = report
        if len(row) == len(self._devices):
            del self._waiting[report["seq"]]
            alarms = sorted({name for item in row.values() for name in item.get("alarms", "").split(",") if name})
            cells = [_cell(row[device]) for device in self._devices]
            _print_row(f"{report['video_time_s']:.0f} s", [*cells, " ".join(alarms)])


def _cell(report: dict[str, Any]) -> str:
    mos = f"{report['mos']:.2f}" if "mos" in report else "-"
    psnr = f"{report['psnr_db']:.1f} dB" if "psnr_db" in report else "-"
    fdr = f"{report['fdr']:.3f}" if report.get("marker_lock") else "-"
    return f"{mos:4} {psnr:>7} {fdr:>6}"


def _print_row(label: str, cells: Sequence[str]) -> None:
    print(f"{label:>5}  {''.join(cell.ljust(_COLUMN) for cell in cells)}".rstrip(), flush=True)
