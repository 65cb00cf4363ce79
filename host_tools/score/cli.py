"""Score a clip against its original with ITU-R BT.1907, from 1 (bad) to 5 (excellent).

The clips are first aligned in time, position and level. They may differ in container, size, rate, depth and range.

  vqhost score original.mov received.ts
  vqhost score original.mov received.ts --metrics ssim,vmaf --report why.html --min-mos 4
  vqhost score --batch pairs.csv --out scores.csv
"""

import argparse
import logging
from contextlib import ExitStack
from dataclasses import replace
from pathlib import Path

from host_tools.media.flags import add_raw_arguments
from host_tools.score.job import ALIGNMENTS, DEFAULT_WINDOW_S, Settings, scored
from host_tools.score.metric_names import METRICS, available_metrics
from host_tools.score.record import figures_of, per_frame_lines, to_record
from host_tools.score.result import PairScore
from host_tools.score.summary import summarise
from host_tools.score.threads import Cores
from host_tools.score.views import RAW_OPTIONS, Input
from host_tools.tables import Listing, format_json, format_listings
from probe.bt1907.pooling import BEST_MOS, WORST_MOS
from probe.cli.dispatch import EXIT_GATE_FAILED
from probe.errors import InputError
from probe.files import atomic_output
from probe.j149.viewer_scale import BASIC_METRICS, ViewerScale

log = logging.getLogger(__name__)

_SUMMARY_ROWS = 12


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """Declare the options."""
    add = parser.add_argument
    add("reference", metavar="REF", nargs="?", help="the original; - is standard input")
    add("processed", metavar="PVS", nargs="?", help="the processed clip")
    add("--metrics", metavar="LIST", action="append", default=[], help=f"also measure {', '.join(METRICS)}, or all")
    add("--window", metavar="S", type=float, default=DEFAULT_WINDOW_S, help="the longest window (default: 10)")
    add("--alignment", choices=ALIGNMENTS, default=ALIGNMENTS[0], help="bt1907 aligns as the standard is written")
    add("--min-mos", metavar="MOS", type=float, help="exit with 1 if the MOS is lower")
    add("--curve", metavar="FILE", help="add viewer_mos, through a curve saved by vqhost fit")
    add("--json", action="store_true", help="print JSON in place of the summary")
    add("--csv", metavar="FILE", help="write the figures of each frame")
    add("--report", metavar="FILE", help="write an HTML page with plots and the worst frames")
    add("--programme", metavar="N", type=int, help="the programme of PVS (default: the one that matches)")
    add("--ref-programme", metavar="N", type=int, help="the programme of REF")
    add_raw_arguments(parser)
    group = parser.add_argument_group("a raw reference that differs from the processed clip")
    for flag, metavar in (("size", "WxH"), ("pix-fmt", "NAME"), ("rate", "HZ")):
        group.add_argument(f"--ref-{flag}", metavar=metavar, help=f"(default: --{flag})")
    group = parser.add_argument_group("many pairs")
    group.add_argument("--batch", metavar="TABLE", help="score the pairs in the columns reference and processed")
    group.add_argument("--out", metavar="FILE", help="the table of scores; an interrupted run resumes")
    group.add_argument("--encoding", metavar="NAME", help="the code page of a table that is not Unicode, as cp1252")
    group.add_argument("--jobs", metavar="N", type=int, help="pairs at a time (default: one for each core)")


def run(args: argparse.Namespace) -> int:
    """Run the command."""
    names = [name for text in args.metrics for name in text.lower().replace(",", " ").split()]
    metrics = available_metrics() if "all" in names else tuple(names)
    settings = Settings(
        metrics, args.window, progress=True, cores=Cores(threads=True, fork=True), alignment=args.alignment
    )
    if args.min_mos is not None and not WORST_MOS <= args.min_mos <= BEST_MOS:
        raise InputError("--min-mos must be from 1 to 5")
    scale = None if args.curve is None else ViewerScale(args.curve)
    # Further measures name their keys only once they have run.
    if scale and not metrics:
        scale.check_among(BASIC_METRICS)
    raw = {name: getattr(args, name) for name in RAW_OPTIONS}
    reference_raw = {name: getattr(args, f"ref_{name}") or value for name, value in raw.items()}
    inputs = (
        Input(args.reference, programme=args.ref_programme, **reference_raw),
        Input(args.processed, programme=args.programme, **raw),
    )
    lowest_mos = (_run_batch if args.batch else _run_pair)(args, inputs, settings, scale)
    if args.min_mos is not None and lowest_mos < args.min_mos:
        log.error("MOS %.3f is below --min-mos %g", lowest_mos, args.min_mos)
        return EXIT_GATE_FAILED
    return 0


def _run_pair(
    args: argparse.Namespace, inputs: tuple[Input, Input], settings: Settings, scale: ViewerScale | None
) -> float:
    if args.processed is None:
        raise InputError("give two clips, REF and PVS, or --batch (see vqhost score --help)")
    if args.out or args.jobs:
        raise InputError("--out and --jobs go with --batch; for one pair use --csv, --report or --json")
    if args.csv and args.report and Path(args.csv).resolve() == Path(args.report).resolve():
        raise InputError("--csv and --report have the same name")
    inputs_read = [args.reference, args.processed, *filter(None, [args.curve])]
    with ExitStack() as stack:
        # The outputs are opened first, so that a bad name does not wait for a long programme to be scored.
        csv_path, report_path = (
            path and stack.enter_context(atomic_output(path, inputs=inputs_read)) for path in (args.csv, args.report)
        )
        done = stack.enter_context(scored(*inputs, settings=settings))
        score = done.score
        if csv_path:
            with csv_path.open("w", encoding="utf-8", newline="") as file:
                file.writelines(per_frame_lines(score))
        if report_path:
            from host_tools.score.report import render_report  # matplotlib is slow to import

            report_path.write_text(render_report(done), encoding="utf-8")
    if scale:
        scale.check_among(figures_of(score))
    print(format_json(to_record(score, scale)) if args.json else format_listings(_summary(score, scale)))
    if score.input_error:
        raise InputError(score.input_error)
    for warning in score.warnings:
        log.warning("warning: %s", warning)
    if scale and scale.viewer_mos(figures_of(score)) is None:
        log.warning("warning: there is no viewer_mos: %s", scale.limits)
    return score.mos


def _summary(score: PairScore, scale: ViewerScale | None) -> list[Listing]:
    scores, *others = summarise(score, max_rows=_SUMMARY_ROWS)
    if scale and (viewer_mos := scale.viewer_mos(figures_of(score))) is not None:
        scores = replace(scores, rows=[*scores.rows, ("Viewers' MOS", f"{viewer_mos:.2f}, from {scale.metric}")])
    return [scores, *others]


def _run_batch(
    args: argparse.Namespace, defaults: tuple[Input, Input], settings: Settings, scale: ViewerScale | None
) -> float:
    if args.reference or args.json or args.csv or args.report:
        raise InputError("--batch takes its clips from the table, and has no --json, --csv or --report")
    if not args.out:
        raise InputError("--batch needs --out, the table of scores")
    if args.jobs is not None and args.jobs < 1:
        raise InputError("--jobs must be 1 or more")
    from host_tools.score.batch import score_batch
    from host_tools.score.pair_table import read_pairs

    return score_batch(read_pairs(args.batch, defaults, args.encoding), args.out, settings, args.jobs, scale)
