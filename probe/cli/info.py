"""Shows the version, and the SIMD path that the kernels take on this CPU."""

import argparse
import json
import platform

from cy_kernels.dispatch import available_paths, simd_path
from probe.version import VERSION


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--json", action="store_true", help="print JSON")


def run(args: argparse.Namespace) -> int:
    facts = {
        "version": VERSION,
        "simd": simd_path(),
        "machine": platform.machine(),
        "python": platform.python_version(),
    }
    if args.json:
        print(json.dumps({**facts, "simd_available": available_paths()}))
    else:
        print("\n".join(f"{key:8} {value}" for key, value in facts.items()))
    return 0
