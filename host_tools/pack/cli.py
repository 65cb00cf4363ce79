"""Packs a known clip at reduced resolution, as a reference for test content that is played in a loop.

  vqhost pack original.mp4 original.vqpack
  vqprobe run --input /dev/video0 --reference original.vqpack

A pack takes 143 kB a frame, whatever the clip's size, and the probe finds any place in it at once.
"""

import argparse
import logging
from pathlib import Path

from tqdm import tqdm

from host_tools.media.flags import add_raw_arguments
from host_tools.media.reader import open_video
from host_tools.pack.job import pack_clip
from probe.errors import InputError

_log = logging.getLogger(__name__)


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("input", metavar="IN", help="the original, as the encoder gets it; - reads y4m from a pipe")
    parser.add_argument("output", metavar="OUT", help="the pack to write")
    add_raw_arguments(parser)


def run(args: argparse.Namespace) -> int:
    if args.output == "-" or Path(args.output).is_fifo():
        raise InputError("a pack is read at any position, so it must go to a file")
    with (
        open_video(args.input, size=args.size, pix_fmt=args.pix_fmt, rate=args.rate) as clip,
        tqdm(desc="Packing", total=clip.frame_count, unit="frame", leave=False, disable=None) as bar,
    ):
        count = pack_clip(clip, args.output, progress=bar.update)
    _log.info("packed %d frames into %s", count, args.output)
    return 0
