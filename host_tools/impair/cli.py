"""Pass a clip through a repeatable test chain with real codecs, and write what a receiver at its end shows.

Steps act in the order given. Times are seconds; most steps take from=S and to=S to act on a part only.

  mpeg2:rate=8M  mpeg2:q=6       encode and decode, at a bit rate or a quality. Options: gop=, bframes=,
  h264:rate=4M   h264:crf=30     preset=, chroma=422, depth=10, and lines=720 to code at that height
  hevc:rate=2M   hevc:crf=30     and scale back
  loss:0.1%  loss:1%:burst=7     lose transport packets of the codec before it, at random or in bursts
  ber:1e-6                       flip bits of that transport stream
  freeze:2:from=5                repeat one picture in place of those of 2 s
  delay:0.4  drop:1:from=3       make what follows later, or earlier
  shift:x=4:y=-2                 move the picture right and down, in pixels
  level:gain=0.9:offset=8        change the luma
  scale:1280x720  scale:576      change the picture size; scaler=lanczos chooses the scaler

What a receiver does on purpose:

  deinterlace  deinterlace:frame   a picture for each field, or frame; method=bwdif chooses the deinterlacer
  interlace  interlace:psf         weave two pictures into a frame, or send one as two fields
  pulldown                         show film by 3:2 pull-down
  overscan:5%  underscan:5%        zoom; also letterbox, pillarbox, centrecut and zoom:x=0.9:y=1.1
  pad:1088                         add black lines at the bottom
  range:full  gamma:1.2            change the levels; also matrix:601 and matrix:709
  logo  subtitles  ticker          draw over the picture; also banner:2:from=5 and menu

What a broken one does:

  colour:green  colour:grey        spoil the colour; also colour:swap and colour:tint:cb=-16:cr=16
  fields:swap  fields:order        exchange the two fields' lines, or state the wrong field order
  black:from=5:lift=12             show black

  vqhost impair clip.mp4 seen.y4m mpeg2:rate=8M h264:crf=28 loss:0.1%:burst=7 --seed 1

A .ts output of a chain that ends in a codec or its faults is that transport stream itself, with its damage.
"""

import argparse
import logging
from dataclasses import asdict

from tqdm import tqdm

from host_tools.impair import Chain, LinkResult, impair
from host_tools.media.flags import add_raw_arguments
from host_tools.media.reader import open_video
from host_tools.tables import format_json
from probe.errors import InputError

SCHEMA = 1

log = logging.getLogger(__name__)


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """Declare the options."""
    add = parser.add_argument
    add("input", metavar="IN", help="a video file; - is y4m on standard input")
    add("output", metavar="OUT", help=".y4m, .yuv, .ts or a lossless container such as .mkv; - is standard output")
    add("steps", metavar="STEP", nargs="+", help="the chain")
    add("--seed", metavar="N", type=int, default=0, help="the same seed gives the same faults (default: %(default)s)")
    add("--json", action="store_true", help="print the counts of each coded link as JSON")
    add("--programme", metavar="N", type=int, help="which programme or video track of the input")
    add_raw_arguments(parser)


def run(args: argparse.Namespace) -> int:
    """Run the command."""
    chain = Chain.parse(" ".join(args.steps), seed=args.seed)
    if args.json and args.output == "-":
        raise InputError("--json and the video cannot both go to standard output")
    with (
        open_video(args.input, size=args.size, pix_fmt=args.pix_fmt, rate=args.rate, programme=args.programme) as clip,
        tqdm(desc="Impairing", total=clip.frame_count, unit="picture", leave=False, disable=None) as bar,
    ):
        done = impair(clip, args.output, chain, progress=bar.update)
    if args.json:
        print(format_json({"schema": SCHEMA, "seed": chain.seed, **asdict(done)}))
    else:
        for link in done.links:
            log.info("%s", _describe(link))
    return 0


def _describe(link: LinkResult) -> str:
    faults = {"lost": link.packets_lost, "bits flipped": link.bits_flipped, "pictures held": link.pictures_held}
    totals = f"{link.codec}: {link.pictures:,} pictures at {link.bit_rate / 1000:,.0f} kb/s in {link.packets:,} packets"
    return ", ".join([totals, *(f"{count:,} {what}" for what, count in faults.items() if count)])
