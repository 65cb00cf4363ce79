"""Fit a metric to viewers' scores and state its accuracy, as ITU-T J.149 describes.

TABLE has a row for each clip, with the metric, `mos` (or `dmos`), `viewers` and `variance`.
Without a header it has the Recommendation's six columns: src, hrc, vqm, viewers, mos, variance.

  vqhost fit results.csv --metric psnr --metric vmaf --best 5 --worst 1 --report fit.html
  vqhost fit scores.csv --metric bt1907 --votes mos.csv --best 5 --worst 1 --json
"""

import argparse
import logging
from pathlib import Path

from host_tools.j149.analysis import analyse
from host_tools.j149.loading import load_scores
from host_tools.j149.record import to_record
from host_tools.j149.summary import summarise
from host_tools.tables import format_json, format_listings, write_all
from probe.errors import InputError
from probe.j149.curves import FAMILIES
from probe.j149.saved import SavedCurve

log = logging.getLogger(__name__)


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """Declare the options."""
    add = parser.add_argument
    add("table", metavar="TABLE", help="CSV, text or .xlsx; - is standard input")
    add("--metric", metavar="COL", action="append", default=[], help="the metric's column; repeat it to compare")
    add("--best", metavar="B", type=float, required=True, help="the viewers' score for no damage, such as 5")
    add("--worst", metavar="W", type=float, required=True, help="the viewers' score for the most damage, such as 1")
    add("--curve", metavar="C", choices=FAMILIES, default="poly3", help="%(choices)s (default: %(default)s)")
    add("--score", metavar="COL", help="the column of the viewers' scores (default: mos or dmos)")
    add("--votes", metavar="FILE", help="take the viewers' scores from this table, as vqhost votes --out writes it")
    add("--encoding", metavar="NAME", help="the code page of text that is not Unicode, such as cp1252")
    add("--json", action="store_true", help="print JSON in place of the summary")
    add("--save-curve", metavar="FILE", help="save the curve")
    add("--report", metavar="FILE", help="write an HTML report with the plots")


def run(args: argparse.Namespace) -> int:
    """Run the command."""
    if args.save_curve and len(args.metric) > 1:
        raise InputError("--save-curve saves one curve; give one --metric")
    scores = load_scores(
        args.table,
        best=args.best,
        worst=args.worst,
        metrics=args.metric,
        score=args.score,
        votes=args.votes,
        encoding=args.encoding,
    )
    analysis = analyse(scores, args.curve)
    outputs = []
    if args.save_curve:
        (fit,) = analysis.accuracies
        saved = SavedCurve(fit.metric, fit.curve, args.best, args.worst, fit.rmse.value)
        outputs.append((args.save_curve, saved.to_json()))
    if args.report:
        from host_tools.j149.report import render_report  # matplotlib is slow to import

        outputs.append((args.report, render_report(analysis, Path(args.table).name)))
    write_all(outputs, inputs=[args.table, args.votes])
    for note in scores.notes:
        log.warning("%s", note)
    print(format_json(to_record(analysis)) if args.json else format_listings(summarise(analysis)))
    return 0
