"""Runs a subcommand of `vqprobe` or `vqhost`, and turns its errors into one line and an exit status.

A subcommand is a module with `add_arguments(parser)` and `run(args) -> int`; its docstring is its help text.
Only the chosen one is imported, which keeps start-up short on the box.
"""

import argparse
import importlib
import logging
import os
import signal
import sys
from collections.abc import Mapping, Sequence
from typing import NamedTuple, NoReturn

from cy_kernels.dispatch import PathError, simd_path
from probe.errors import InputError
from probe.text import printable
from probe.version import VERSION

EXIT_GATE_FAILED = 1
EXIT_BAD_INPUT = 2


class Command(NamedTuple):
    """Where a subcommand lives, and its line in `--help`."""

    module: str
    summary: str


class _Parser(argparse.ArgumentParser):
    def error(self, message: str) -> NoReturn:
        raise InputError(f"{message} (see {self.prog} --help)")


class _OneLineFormatter(logging.Formatter):
    def formatMessage(self, record: logging.LogRecord) -> str:
        return printable(super().formatMessage(record))


def dispatch(program: str, description: str, commands: Mapping[str, Command], argv: Sequence[str] | None) -> int:
    """Run the subcommand that `argv` names and return the exit status."""
    handler = logging.StreamHandler()
    handler.setFormatter(_OneLineFormatter(f"{program}: %(message)s"))
    logging.basicConfig(level=logging.WARNING, handlers=[handler])
    for package in ("probe", "host_tools"):
        logging.getLogger(package).setLevel(logging.INFO)
    try:
        status = _run(program, description, commands, sys.argv[1:] if argv is None else argv)
        sys.stdout.flush()
    except (InputError, PathError) as error:
        return fail(program, str(error))
    except BrokenPipeError:
        # Python flushes standard output once more at exit, which would fail again.
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return 128 + signal.SIGPIPE
    except OSError as error:
        return fail(program, f"{error.filename}: {error.strerror}" if error.filename else str(error))
    except KeyboardInterrupt:
        return 128 + signal.SIGINT
    return status


def fail(program: str, message: str) -> int:
    """Print an error on one line and return the status for bad input."""
    print(f"{program}: error: {printable(message)}", file=sys.stderr)
    return EXIT_BAD_INPUT


def _run(program: str, description: str, commands: Mapping[str, Command], argv: Sequence[str]) -> int:
    parser = _Parser(prog=program, description=description)
    parser.add_argument("--version", action="version", version=f"{program} {VERSION}")
    subparsers = parser.add_subparsers(required=True, metavar="COMMAND")
    for name, command in commands.items():
        subparser = subparsers.add_parser(
            name, help=command.summary, formatter_class=argparse.RawDescriptionHelpFormatter
        )
        if argv and argv[0] == name:
            module = importlib.import_module(command.module)
            subparser.description = module.__doc__
            module.add_arguments(subparser)
            subparser.set_defaults(run=module.run)
    args = parser.parse_args(argv)
    simd_path()  # A bad VQPROBE_SIMD is refused before any work.
    # SIGTERM unwinds like Ctrl-C, so that no half-written output stays behind.
    signal.signal(signal.SIGTERM, lambda number, _frame: sys.exit(128 + number))
    return int(args.run(args))
