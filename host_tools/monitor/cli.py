"""Follows a fleet of probes, keeps its history and says which link spoiled the picture.

  vqhost monitor --broker mqtt://broker.example --db fleet.db

It serves a page, a JSON API under /api/v1/ and /metrics for Prometheus, and prints each new verdict.
"""

import argparse
import logging
import signal
import threading
from dataclasses import fields
from pathlib import Path

from host_tools.monitor.access import DEFAULT_LISTEN
from host_tools.monitor.service import DEFAULT_RETENTION, Monitor
from host_tools.monitor.symptoms import Thresholds
from probe.files import read_text
from probe.telemetry.flags import add_broker_arguments, broker_settings

_THRESHOLD_HELP = {
    "good_mos": "a MOS of this or more is never a fault",
    "poor_mos": "a MOS below this, by more than its uncertainty, is always a fault",
    "mos_step": "between the two, a fall of this much over one link is a fault",
    "good_fdr": "an FDR of this or less is never a fault",
    "poor_fdr": "an FDR above this is always a fault",
    "fdr_step": "between the two, a rise of this much over one link is a fault",
}

_log = logging.getLogger(__name__)


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("--db", type=Path, default="monitor.db", metavar="FILE", help="the history (default: %(default)s)")
    add("--listen", default=DEFAULT_LISTEN, metavar="HOST:PORT", help="the page's address (default: %(default)s)")
    add("--token-file", metavar="FILE", help="holds the token that visitors must give; needed off loopback")
    add("--site", action="append", default=[], metavar="S", help="follow only this site; repeat it for more")
    webhook = parser.add_mutually_exclusive_group().add_argument
    webhook("--webhook", metavar="URL", help="announce incidents to this address")
    webhook("--webhook-file", metavar="FILE", help="the same, for an address that holds a secret")
    keep = parser.add_argument_group("what is kept").add_argument
    for flag, default, metavar, text in (
        ("--retention-days", DEFAULT_RETENTION.report_days, "DAYS", "reports, verdicts and silent probes"),
        ("--minute-days", DEFAULT_RETENTION.minute_days, "DAYS", "summaries by minute"),
        ("--history-days", DEFAULT_RETENTION.history_days, "DAYS", "incidents, and summaries by hour and day"),
        ("--picture-mb", DEFAULT_RETENTION.picture_mb, "MB", "the space for pictures"),
    ):
        keep(flag, type=float, default=default, metavar=metavar, help=f"{text} (default: %(default)g)")
    verdicts = parser.add_argument_group("verdicts")
    for field in fields(Thresholds):
        flag, text = f"--{field.name.replace('_', '-')}", f"{_THRESHOLD_HELP[field.name]} (default: %(default)g)"
        verdicts.add_argument(flag, type=float, default=field.default, metavar="X", help=text)
    add_broker_arguments(parser, required=True)


def _read_secret(path: str | None) -> str | None:
    return None if path is None else read_text(path, max_bytes=4096).strip()


def run(args: argparse.Namespace) -> int:
    monitor = Monitor(
        broker_settings(args),
        args.db,
        args.listen,
        token=_read_secret(args.token_file),
        sites=args.site,
        retention_days=args.retention_days,
        minute_days=args.minute_days,
        history_days=args.history_days,
        picture_mb=args.picture_mb,
        webhook=args.webhook if args.webhook_file is None else _read_secret(args.webhook_file),
        thresholds=Thresholds(**{key: getattr(args, key) for key in _THRESHOLD_HELP}),
        must_connect=False,
    )
    stop = threading.Event()
    for number in (signal.SIGTERM, signal.SIGINT):
        signal.signal(number, lambda _number, _frame: stop.set())
    with monitor:
        _log.info("the control room is at %s", monitor.url)
        told: set[tuple[object, ...]] = set()
        while monitor.wait(0.25) and not stop.is_set():
            standing = {(v.since_ms, v.last_good, len(v.first_bad) > 1 or v.first_bad): v for v in monitor.verdicts()}
            for key in standing.keys() - told:
                print(standing[key].text, flush=True)
            told = set(standing)
    return 0
