"""The `vqhost` command."""

import os
from collections.abc import Sequence

from probe.cli.dispatch import Command, dispatch, fail

COMMANDS = {
    "mark": Command("host_tools.mark.cli", "insert J.147 markers into a file or a live pipe"),
    "profile": Command("host_tools.mark.profile_cli", "write a marker profile with a key of your own"),
    "sketch": Command("host_tools.sketch.cli", "make the sketch of a programme, to a file or a broker"),
    "pack": Command("host_tools.pack.cli", "pack a known clip as a compact reference for the probe"),
    "score": Command("host_tools.score.cli", "score a clip against its original with BT.1907"),
    "impair": Command("host_tools.impair.cli", "pass a clip through a repeatable test chain"),
    "calibrate": Command("host_tools.calibrate.cli", "fit marker readings to PSNR and MOS for a chain"),
    "fit": Command("host_tools.j149.cli", "fit a metric to viewers' scores and state its accuracy (J.149)"),
    "plan": Command("host_tools.plan.cli", "plan a viewer test (BT.1129, BT.500)"),
    "votes": Command("host_tools.votes.cli", "analyse viewers' votes"),
    "monitor": Command("host_tools.monitor.cli", "run the control room"),
    "report": Command("host_tools.report.cli", "report a period's availability and incidents as HTML or CSV"),
    "demo": Command("host_tools.demo.cli", "run a whole chain on this machine"),
}


def main(argv: Sequence[str] | None = None) -> int:
    """Run `vqhost` and return its exit status."""
    # The jobs bring their own parallelism; BLAS threads would only spin beside it.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    try:
        return dispatch("vqhost", "Head-end, lab and control-room tools of vqprobe.", COMMANDS, argv)
    except ModuleNotFoundError as error:
        advice = "install vqprobe[host], in the source folder with: pip install '.[host]'"
        return fail("vqhost", f"the module {error.name} is missing; {advice}")
