"""The command-line options that describe an input, the same in every command."""

import argparse


def add_raw_arguments(parser: argparse.ArgumentParser) -> None:
    """Add `--size`, `--pix-fmt` and `--rate`, whose values go to `open_video` as they are."""
    group = parser.add_argument_group("raw video, which has no header")
    group.add_argument("--size", metavar="WxH", help="picture size, such as 1920x1080")
    group.add_argument("--pix-fmt", metavar="NAME", help="such as yuv422p10le, uyvy422 or v210 (default: yuv420p)")
    group.add_argument("--rate", metavar="HZ", help="frames a second, such as 29.97 (default: 25)")
