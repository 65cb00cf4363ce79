"""Rank clips by how hard they are to code and, with --purpose, plan a viewer test on them (BT.1129, BT.500).

Purposes: quality and post-production (DSCQS), failure (DSIS over a ladder of error rates), ranking (pairs).

  vqhost plan clips/*.mp4
  vqhost plan clips/*.mp4 --purpose quality --condition low=h264:rate=2M --condition high=h264:rate=6M --out test
  vqhost plan clips/*.mp4 --purpose failure --chain mpeg2:rate=8M --error-rates 1e-7 1e-5 --out test

Each viewer gets a random order in which no source follows itself. In DSCQS and pairs, each two viewers see every trial
once each way round. A session lasts at most 30 minutes, and opens with trials that do not count. The limits are clips
of 60 s, 50 conditions, 200 viewers and 1,000 trials a viewer. The clips are lossless, and take much disk space.
"""

import argparse
import logging

from host_tools.media.flags import add_raw_arguments
from host_tools.plan import summary
from host_tools.plan.conditions import (
    DEFAULT_ERROR_RATES,
    DEFAULT_LINK,
    DEFAULT_STEPS,
    Anchors,
    Condition,
    error_ladder,
    parse_condition,
)
from host_tools.plan.criticality import RawFormat, rank_clips
from host_tools.plan.design import check_request, design
from host_tools.plan.folder import check_folder, write_plan
from host_tools.plan.purposes import FAILURE, PURPOSES
from host_tools.tables import format_json, format_listings
from host_tools.votes.opinion import MIN_VIEWERS
from probe.errors import InputError

log = logging.getLogger(__name__)


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """Declare the options."""
    add = parser.add_argument
    add("clips", metavar="CLIP", nargs="+", help="the original sequences")
    add("--purpose", choices=PURPOSES, help="what the test is for, which decides its method")
    add("--out", metavar="DIR", help="a new folder for the plan, the clips and the score sheets")
    condition = "a system under test, with a vqhost impair chain that makes its clips; repeat it"
    add("--condition", metavar="NAME[=CHAIN]", action="append", default=[], help=condition)
    add("--viewers", metavar="N", type=int, default=MIN_VIEWERS, help="each gets an order (default: %(default)s)")
    add("--seed", metavar="N", type=int, default=0, help="for the orders and the errors (default: %(default)s)")
    add("--json", action="store_true", help="print JSON in place of the summary")

    add = parser.add_argument_group("anchors, for DSCQS").add_argument
    add(
        "--conventional", metavar="NAME[=CHAIN]", help="a conventional system, as the reference in the original's place"
    )
    add("--low-anchor", metavar="NAME[=CHAIN]", help="a system worse than any under test, to hold the scale's low end")

    add = parser.add_argument_group("failure characteristic").add_argument
    add("--chain", help=f"the link that suffers the errors (default: {DEFAULT_LINK})")
    add("--errors", choices=DEFAULT_ERROR_RATES, help="bit errors (the default) or packet loss")
    usual = "; ".join(f"{low:g} {high:g} for {kind}" for kind, (low, high) in DEFAULT_ERROR_RATES.items())
    add(
        "--error-rates", metavar=("LOW", "HIGH"), nargs=2, type=float, help=f"the ends of the ladder (default: {usual})"
    )
    add("--steps", metavar="N", type=int, help=f"the number of error rates (default: {DEFAULT_STEPS})")
    add_raw_arguments(parser)


def run(args: argparse.Namespace) -> int:
    """Run the command."""
    if args.purpose != FAILURE.name and (args.chain or args.errors or args.error_rates or args.steps):
        raise InputError("--chain, --errors, --error-rates and --steps are for --purpose failure")
    raw = RawFormat(args.size, args.pix_fmt, args.rate)
    anchors = Anchors(
        *(None if text is None else parse_condition(text) for text in (args.conventional, args.low_anchor))
    )
    if not (args.purpose or args.out or args.condition or anchors.given()):
        clips = rank_clips(args.clips, raw)
        print(format_json(summary.to_record(clips, None)) if args.json else format_listings([summary.ranking(clips)]))
        return 0
    if not (args.purpose and args.out):
        raise InputError("a plan needs both --purpose and --out")
    purpose, conditions = PURPOSES[args.purpose], _conditions(args)
    check_request(purpose, conditions, anchors, args.viewers)
    check_folder(args.out)
    clips = rank_clips(args.clips, raw)
    plan = design(purpose, clips, conditions, viewers=args.viewers, seed=args.seed, anchors=anchors)
    plan = write_plan(plan, args.out, raw)
    for note in plan.notes:
        log.warning("%s", note)
    listings = [summary.ranking(clips), summary.conditions(plan), summary.overview(plan)]
    print(format_json(summary.to_record(clips, plan)) if args.json else format_listings(listings))
    log.info("next, open plan.html in %s", args.out)
    return 0


def _conditions(args: argparse.Namespace) -> list[Condition]:
    named = [parse_condition(text) for text in args.condition]
    if args.purpose != FAILURE.name:
        return named
    kind = args.errors or "ber"
    lowest, highest = args.error_rates or DEFAULT_ERROR_RATES[kind]
    steps = DEFAULT_STEPS if args.steps is None else args.steps
    return error_ladder(args.chain or DEFAULT_LINK, kind, lowest, highest, steps) + named
