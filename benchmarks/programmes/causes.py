"""Whether the reports of broken programmes name the right `cause`.

python -m benchmarks.programmes.causes [--tuning] prints the same as `listing`.
"""

import random
import sys
import tempfile
from collections import Counter
from collections.abc import Iterator, Sequence
from pathlib import Path

from benchmarks.programmes.faults import KINDS, make_fault
from benchmarks.programmes.material import coding_chains, footage_and_seeds
from benchmarks.programmes.scenes import Editor
from benchmarks.programmes.trials import Programme, Shown
from host_tools.impair import Chain, impair
from host_tools.tables import Listing, format_listings
from probe.api import measure
from probe.bt1907.pooling import BEST_MOS
from probe.measurement import Cause, Measurement
from probe.video.frame import Plane

PROGRAMMES = 8
_CLIP_S = 10.0
# Any other fault is none of the causes that the probe names.
_RIGHT: dict[str, Cause] = {
    **dict.fromkeys(("freeze", "timestamp gap", "lower rate"), "freeze"),
    "packet loss": "packet_loss",
}
_LOSSES = ("loss:0.3%", "loss:1%:burst=7:from=3:to=6", "loss:0.05%")
_WITHOUT, _WITH = "Pictures only", "With packet counts"

Verdict = tuple[str, Cause, Cause]


def listing(programmes: int = PROGRAMMES, *, tuning: bool = False) -> list[str]:
    """Return the lines of a table of how often `cause` is right, over every report that has one."""
    footage, seeds = footage_and_seeds(programmes, tuning=tuning)
    counts = Counter(verdict for seed in seeds for verdict in verdicts(footage, seed))
    rows = []
    for evidence, right in sorted({verdict[:2] for verdict in counts}):
        named = {cause: count for (*kind, cause), count in counts.items() if kind == [evidence, right]}
        total, others = sum(named.values()), (f"{count} {cause}" for cause, count in named.items() if cause != right)
        rows.append((evidence, right, str(total), f"{named.get(right, 0) / total:.1%}", ", ".join(others)))
    share = sum(count for (_, right, named), count in counts.items() if right == named) / max(counts.total(), 1)
    title = f"{counts.total()} windows with a low MOS: the cause is right in {share:.1%} (target 90%)"
    return format_listings(
        [Listing(title, ("Input", "True cause", "Windows", "Right", "Taken for"), rows)]
    ).splitlines()


def verdicts(footage: Sequence[Plane], seed: int) -> Iterator[Verdict]:
    """Yield the kind of input, the true cause and the reported one, for one programme through every fault."""
    with tempfile.TemporaryDirectory() as folder:
        programme = Programme.sent(Path(folder), Editor(footage, seed).programme(_CLIP_S))
        healthy, heavy = coding_chains(seed)
        coded = programme.through(healthy)
        sound = _reports(programme, programme.written(Shown(coded)))
        yield from _judged(_WITHOUT, "coding", sound, sound)
        for kind in KINDS:
            fault = make_fault(kind, programme, healthy, coded, random.Random(f"{seed} {kind}"))
            reports = _reports(programme, programme.written(fault.shown))
            yield from _judged(_WITHOUT, _RIGHT.get(kind, "unknown"), reports, sound)
        reports = _reports(programme, programme.written(Shown(programme.through(heavy))))
        yield from _judged(_WITHOUT, "coding", reports, reports)
        for chain, lossless in ((healthy, sound), (heavy, reports)):
            stream = Path(folder, "seen.ts")
            impair(programme.path, stream, Chain.parse(f"{chain} {_LOSSES[seed % len(_LOSSES)]}", seed=seed))
            yield from _judged(_WITH, "packet_loss", _reports(programme, stream), lossless)


def _reports(programme: Programme, seen: Path) -> list[list[Measurement]]:
    return [list(measure(seen, reference=programme.path)), list(measure(seen, sketch=programme.folder / "56.sketch"))]


def _judged(
    evidence: str, fault: Cause, reports: list[list[Measurement]], sound: list[list[Measurement]]
) -> Iterator[Verdict]:
    """A fault is the true cause where it costs more than the coding does. `sound` are the reports without it."""
    for with_fault, without in zip(reports, sound, strict=True):
        for second, report in enumerate(with_fault):
            coded_mos = without[min(second, len(without) - 1)].mos
            if report.cause and report.mos and coded_mos:
                yield evidence, fault if coded_mos - report.mos > BEST_MOS - coded_mos else "coding", report.cause


if __name__ == "__main__":
    print("\n".join(listing(tuning="--tuning" in sys.argv)))
