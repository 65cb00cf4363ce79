"""Analyse viewers' votes as ITU-R BT.500 describes: mean scores, intervals and screening, or a ranking of pairs.

TABLE is wide (a row for each clip, or for each viewer as in a survey form) or long (columns viewer, clip and vote).
Continuous tests add a column time_s. Pairs have the columns preferred and other, or a, b and choice.

  vqhost votes votes.xlsx --out mos.csv --report votes.html
  vqhost votes votes.csv --method acr-hr --reference '*_original.*' --json

The method is chosen from the table, unless you give --method:

  acr, dsis, dcr   a MOS from 5 (best) to 1, for votes of 1 to 5
  acr-hr           a DMOS: the vote, less the same viewer's vote for the hidden reference, plus 5. It needs the
                   column src, and a reference that is named like ref, original or hrc00, or by --reference
  dscqs            a DMOS from 0 (best) to 100, reference less test, for two marks or negative differences
  sscqe, sdsce     a MOS from 100 (best) to 0 for each segment, for votes with a time
  pairs            a ranking. For vqhost fit --best 1 --worst 0, --out gives each item's chance of being preferred

A column hrc adds a mean for each condition, and error_rate adds the failure plot. Votes may be words: the five grades
of quality are known in 12 languages, and those of impairment in 4.
"""

import argparse
import logging
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

from host_tools.tables import Listing, Table, format_json, format_listings, write_all
from host_tools.votes import pair_output, rating_output, report
from host_tools.votes.choices import holds_choices, read_choices
from host_tools.votes.methods import ACR_HIDDEN_REFERENCE, PAIRS, RATING_METHODS
from host_tools.votes.opinion import SCREENING_RULES, analyse_ratings
from host_tools.votes.orientation import ROWS
from host_tools.votes.ranking import rank_choices
from host_tools.votes.ratings import DEFAULT_SEGMENT_S, read_ratings
from host_tools.votes.sheet import read_sheet
from probe.errors import InputError

log = logging.getLogger(__name__)

SCHEMA = 1


@dataclass(frozen=True)
class _Forms:
    """One result in each form of output."""

    record: dict[str, object]
    listings: list[Listing]
    csv: str
    page: str
    notes: Sequence[str]


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """Declare the options."""
    add = parser.add_argument
    add("table", metavar="TABLE", help="CSV, text or .xlsx; - is standard input")
    methods = (*RATING_METHODS, PAIRS)
    add("--method", metavar="M", type=str.lower, choices=methods, help="%(choices)s (default: as the table shows)")
    add("--best", metavar="B", type=float, help="the best vote, if the scale is not the method's usual one")
    add("--worst", metavar="W", type=float, help="the worst vote")
    add(
        "--reference",
        metavar="PATTERN",
        help="the clips or the condition that are hidden references, such as '*_src.*'",
    )
    add("--rows", type=str.lower, choices=ROWS, help="what the rows of a wide table are (default: as the table shows)")
    add("--grades", metavar="WORDS", help="the words of the scale, best first, such as 'Great,Good,So-so,Bad'")
    add("--ignore", metavar="COL", action="append", default=[], help="leave out a column; it can be repeated")
    add("--screening", choices=SCREENING_RULES, default="bt500", help="how viewers are rejected (default: bt500)")
    segment = "the length of a segment of a continuous test, in seconds (default: %(default)g)"
    add("--segment", metavar="S", type=float, default=DEFAULT_SEGMENT_S, help=segment)
    add("--skip", metavar="S", type=float, default=0.0, help="leave out the first seconds of each continuous clip")
    add("--encoding", metavar="NAME", help="the code page of text that is not Unicode, such as cp1252")
    add("--json", action="store_true", help="print JSON in place of the summary")
    add("--out", metavar="FILE", help="write the results as CSV, for vqhost fit")
    add("--report", metavar="FILE", help="write an HTML report with plots")


def run(args: argparse.Namespace) -> int:
    """Run the command."""
    table = read_sheet(args.table, args.encoding, ignore=args.ignore)
    is_pairs = args.method == PAIRS if args.method else holds_choices(table)
    forms = _pairs(table, args) if is_pairs else _ratings(table, args)
    outputs = [(path, text) for path, text in ((args.out, forms.csv), (args.report, forms.page)) if path]
    write_all(outputs, inputs=[args.table])
    for note in forms.notes:
        log.warning("%s", note)
    print(format_json({"schema": SCHEMA, **forms.record}) if args.json else format_listings(forms.listings))
    return 0


def _ratings(table: Table, args: argparse.Namespace) -> _Forms:
    if (args.best is None) != (args.worst is None):
        raise InputError("give both --best and --worst, or neither")
    if args.reference and args.method not in (None, ACR_HIDDEN_REFERENCE.name):
        raise InputError(f"--reference is for --method {ACR_HIDDEN_REFERENCE.name}")
    ratings = read_ratings(
        table,
        method=ACR_HIDDEN_REFERENCE.name if args.reference else args.method,
        ends=None if args.best is None else (args.best, args.worst),
        segment_s=args.segment,
        skip_s=args.skip,
        rows=args.rows,
        grades=args.grades,
    )
    results = analyse_ratings(ratings, rule=args.screening, reference=args.reference)
    return _Forms(
        rating_output.to_record(results),
        [*rating_output.scores(results), rating_output.overview(results)],
        rating_output.to_csv(results),
        report.render_ratings(results, Path(args.table).name) if args.report else "",
        results.notes,
    )


def _pairs(table: Table, args: argparse.Namespace) -> _Forms:
    ranking = rank_choices(read_choices(table))
    return _Forms(
        pair_output.to_record(ranking),
        [*pair_output.rankings(ranking), pair_output.triads(ranking)],
        pair_output.to_csv(ranking),
        report.render_ranking(ranking, Path(args.table).name) if args.report else "",
        pair_output.notes(ranking),
    )
