"""Check a configuration file as `vqprobe run` would, without opening an input or the network."""

import argparse
import logging
from pathlib import Path

from probe.config.file import DEFAULT_PATH
from probe.config.review import review
from probe.text import printable

_log = logging.getLogger(__name__)


def add_arguments(parser: argparse.ArgumentParser) -> None:
    file = parser.add_mutually_exclusive_group()
    file.add_argument("file", nargs="?", type=Path, metavar="FILE", help=f"default: {DEFAULT_PATH}")
    file.add_argument("--config", type=Path, metavar="FILE", help="the same, spelled as for vqprobe run")


def run(args: argparse.Namespace) -> int:
    path = args.file or args.config or DEFAULT_PATH
    for warning in review(path):
        _log.warning("warning: %s", warning)
    print(printable(f"{path}: ok"))
    return 0
