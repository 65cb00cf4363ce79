"""Set the PIN that the serial console asks for before a change.

The PIN is asked for twice, or read from standard input if that is not a terminal. Only its salted hash is stored,
as console.pin_hash in the configuration file. It takes effect when the probe is next started.
"""

import argparse
import getpass
import logging
import stat
import sys
from pathlib import Path

from probe.config.file import DEFAULT_PATH, load_settings
from probe.config.keys import Key
from probe.config.pin import hash_pin
from probe.config.saving import save_changes
from probe.errors import InputError

_KEY = Key("console", "pin_hash")

_log = logging.getLogger(__name__)


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--config", type=Path, default=DEFAULT_PATH, metavar="FILE", help="default: %(default)s")
    parser.add_argument("--remove", action="store_true", help="remove the PIN, which makes the console read-only")


def run(args: argparse.Namespace) -> int:
    load_settings(args.config)  # A bad file is reported before anyone types a PIN.
    save_changes(args.config, {_KEY: None if args.remove else hash_pin(_ask())})
    _log.info("the PIN is %s in %s; restart the probe", "removed" if args.remove else "set", args.config)
    if not args.remove and args.config.stat().st_mode & stat.S_IROTH:
        _log.warning("every user can read %s and try PINs against the hash; run chmod o-r on it", args.config)
    return 0


def _ask() -> str:
    if not sys.stdin.isatty():
        return sys.stdin.buffer.readline(256).decode("ascii", "replace").strip()
    try:
        pin, again = getpass.getpass("New PIN (6 to 32 digits): "), getpass.getpass("Once more: ")
    except EOFError:
        raise InputError("no PIN was typed") from None
    if pin != again:
        raise InputError("the two PINs differ")
    return pin
