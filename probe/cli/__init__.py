"""The `vqprobe` command."""

import os
from collections.abc import Sequence

from probe.cli.dispatch import Command, dispatch

COMMANDS = {
    "run": Command("probe.cli.run", "measure one or more inputs and report"),
    "info": Command("probe.cli.info", "show the version and the SIMD path"),
    "check": Command("probe.cli.check", "check a configuration file"),
    "pin": Command("probe.cli.pin", "set the serial console's PIN"),
    "bench": Command("probe.cli.bench", "measure the frame rate that this box reaches"),
}


def main(argv: Sequence[str] | None = None) -> int:
    """Run `vqprobe` and return its exit status."""
    # numpy's BLAS would start a spinning thread on every core of a box that has other work to do.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    # With huge pages, a large array that is mostly unused would be resident 2 MB at a time.
    os.environ.setdefault("NUMPY_MADVISE_HUGEPAGE", "0")
    return dispatch("vqprobe", "Measures picture quality at a receiver.", COMMANDS, argv)
