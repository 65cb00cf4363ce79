"""Reports a period's availability and incidents from a monitor's database. The monitor may be running.

  vqhost report --db fleet.db --out week.html
  vqhost report --db fleet.db --from 2026-03-01 --to 2026-04-01 --by site --out march.csv

A TIME is 2026-03-01 (its first moment) or "2026-03-01 06:00", in this machine's zone unless it ends in Z or +01:00.

An .html file has the tables by channel, site and probe, and the 50 longest incidents.
"""

import argparse
import logging
from datetime import datetime
from pathlib import Path
from typing import get_args

from host_tools.monitor.availability import DEFAULT_MOS, Grouping
from host_tools.monitor.clocks import now_ms
from host_tools.monitor.summaries import DAY_MS
from host_tools.report.job import read_report
from host_tools.report.output import as_csv, as_html, as_text
from probe.errors import InputError
from probe.files import write_text
from probe.text import printable

_DEFAULT_MS = 7 * DAY_MS

_log = logging.getLogger(__name__)


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("--db", type=Path, default="monitor.db", metavar="FILE", help="the history (default: %(default)s)")
    add("--from", dest="start_ms", type=_time_ms, metavar="TIME", help="default: 7 days before the end")
    add("--to", dest="end_ms", type=_time_ms, metavar="TIME", help="default: now")
    add("--by", choices=get_args(Grouping), default="channel", help="the rows of text or CSV (default: %(default)s)")
    add("--mos", type=float, default=DEFAULT_MOS, metavar="X", help="count the time under this (default: %(default)g)")
    add("--only", default="", metavar="WORDS", help="only the inputs whose name or channel holds every word")
    add("--out", type=Path, metavar="FILE", help="write a .html or .csv file in place of the text")


def run(args: argparse.Namespace) -> int:
    suffix = args.out and args.out.suffix.lower()
    if suffix not in (None, ".html", ".htm", ".csv"):
        raise InputError(f"cannot tell the format of {args.out}: end its name in .html or .csv")
    end_ms = now_ms() if args.end_ms is None else args.end_ms
    start_ms = min(end_ms, now_ms()) - _DEFAULT_MS if args.start_ms is None else args.start_ms
    report = read_report(args.db, start_ms, end_ms, mos=args.mos, search=printable(args.only))
    for warning in report.warnings:
        _log.warning("%s", warning)
    if args.out:
        write_text(args.out, as_csv(report, args.by) if suffix == ".csv" else as_html(report), inputs=[args.db])
    else:
        print(as_text(report, args.by))
    return 0


def _time_ms(text: str) -> int:
    try:
        return round(1000 * datetime.fromisoformat(text.strip()).timestamp())
    except (ValueError, OverflowError):
        raise argparse.ArgumentTypeError(f"write a time as 2026-03-01 or 2026-03-01T06:00, not {text!r}") from None
