"""Writes a marker profile: a built-in one with a key of your own, and any other changes.

  vqhost profile news.json
  vqhost profile studio.json --base j147-60 --scan field

Give the same file to vqhost mark and to every probe. A probe locks only to markers of its own key, so a key for each
channel also shows when a receiver is on the wrong one.
"""

import argparse
import secrets
import sys
from dataclasses import fields, replace
from pathlib import Path

from probe.errors import InputError
from probe.files import write_text
from probe.j147.profile import BIT_PATTERNS, BLOCK_SIZES, BUILT_IN, CHIP_SIZES, SCANS, TABLES, Profile, load_profile

_KEY_BYTES = 16


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """Declare the options."""
    add = parser.add_argument
    add("output", metavar="OUT", help="the file to write; - is standard output")
    add("--base", metavar="P", default="distribution", help=f"{', '.join(BUILT_IN)} or a file (default: distribution)")
    add("--key", metavar="TEXT", help="decides the patterns and the bits (default: a new random one)")
    add("--name", metavar="TEXT", help="what probes call the profile (default: the name of OUT)")
    add("--force", action="store_true", help="replace OUT; video marked with its key can then no longer be read")
    add = parser.add_argument_group("changes to the base, which then needs its own calibration").add_argument
    add("--block-size", type=int, choices=BLOCK_SIZES, help="the side of a block, in pixels")
    add("--chip-size", type=int, choices=CHIP_SIZES, help="the side of the squares that share a sign")
    add("--strength", dest="strengths", type=int, action="append", metavar="M", help="once for each marker of a block")
    add("--spacing", type=int, metavar="N", help="mark one block in N")
    add("--bits", choices=BIT_PATTERNS, help="the inserted bits")
    add("--table", choices=TABLES, help="J.147's table of marker points")
    add("--scan", choices=SCANS, help="whether blocks take their lines from the frame or from one field")
    add("--slack-percent", type=int, metavar="N", help="stop this share of M short of the point")
    add("--hysteresis-percent", type=int, metavar="N", help="go this share of M further to keep the last direction")


def run(args: argparse.Namespace) -> int:
    """Write the profile."""
    changes = {field.name: value for field in fields(Profile) if (value := getattr(args, field.name)) is not None}
    if args.strengths:
        changes["strengths"] = tuple(args.strengths)
    name = "custom" if args.output == "-" else Path(args.output).stem
    profile = replace(load_profile(args.base), **{"key": secrets.token_hex(_KEY_BYTES), "name": name, **changes})
    if args.output == "-":
        sys.stdout.write(profile.to_json())
    elif Path(args.output).is_file() and not args.force:
        raise InputError(f"{args.output} exists, and its key would be lost; add --force to replace it")
    else:
        write_text(args.output, profile.to_json(), inputs=[args.base])
    return 0
