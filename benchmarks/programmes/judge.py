"""Runs programmes through healthy and broken chains, and holds each result against what is known to be true."""

import math
import random
import tempfile
from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import NamedTuple

import numpy as np

from benchmarks.programmes.faults import KINDS, Fault, make_fault
from benchmarks.programmes.scenes import RATE, Editor, Scene
from benchmarks.programmes.trials import MODES, Outcome, Programme, Shown, alarms_raised
from host_tools.score import score_pair
from probe.video.frame import Plane

HEALTHY_CHAINS = ("h264:crf=18", "h264:crf=21", "h264:crf=23", "mpeg2:q=2", "mpeg2:q=3")
WINDOW_S = 10.0
# A clip with a fault is scored as one window, however much longer the fault makes it.
_FAULT_CLIP_S = 10.0
_WHOLE_CLIP_S = 20.0
# A picture moves if it changes by this many levels (RMS, over 4x4 means) in any 0.2 s of the freeze.
_MOVING_LEVELS = 2.0


class Healthy(NamedTuple):
    """For each mode: its alarms, its seconds after the first lock without and with a MOS, and each window's error."""

    name: str
    events: list[str]
    alarms: dict[str, list[tuple[str, float]]]
    seconds: dict[str, tuple[int, int]]
    errors: dict[str, list[float]]


class Broken(NamedTuple):
    """Each mode's MOS, or None; and whether the host listed the freeze, where there was one on a moving picture."""

    kind: str
    name: str
    host: float
    probes: dict[str, float | None]
    freeze_found: bool | None

    def spread(self, sketch: str) -> float:
        """How far the host, the reference pass and one sketch lie apart."""
        values = [self.host, self.probes["reference"], self.probes[sketch]]
        known = [value for value in values if value is not None]
        return max(known) - min(known) if len(known) == len(values) else math.inf


def healthy(footage: Sequence[Plane], seed: int, seconds: float, modes: Iterable[str] = MODES) -> Healthy:
    """`seconds` must be a whole number of windows."""
    chain = _chain(seed)
    with tempfile.TemporaryDirectory() as folder:
        programme = Programme.sent(Path(folder), Editor(footage, seed).programme(seconds))
        host, probes = programme.measured(Shown(programme.through(chain)), WINDOW_S, modes)
    result = Healthy(f"seed {seed}, {chain}", [f"{e.kind} at {e.time_s:.2f} s" for e in host.events], {}, {}, {})
    for mode, reports in probes.items():
        result.alarms[mode] = list(alarms_raised(reports))
        scored = [report.mos is not None for report in reports]
        scored = scored[scored.index(True) :] if any(scored) else scored
        result.seconds[mode] = scored.count(False), scored.count(True)
        at_ends = (reports[round(window.start_s + window.duration_s) - 1].mos for window in host.windows)
        result.errors[mode] = [(mos or math.inf) - w.mos for mos, w in zip(at_ends, host.windows, strict=True)]
    return result


def broken(
    footage: Sequence[Plane], seed: int, kinds: Iterable[str] = KINDS, modes: Iterable[str] = MODES
) -> list[Broken]:
    """One programme with each of these faults in turn."""
    chain, results = _chain(seed), []
    with tempfile.TemporaryDirectory() as folder:
        programme = Programme.sent(Path(folder), Editor(footage, seed).programme(_FAULT_CLIP_S))
        coded = programme.through(chain)
        for kind in kinds:
            fault = make_fault(kind, programme, chain, coded, random.Random(f"{seed} {kind}"))
            outcome = programme.measured(fault.shown, _WHOLE_CLIP_S, modes)
            scores = {mode: _last_mos(outcome, mode) for mode in outcome.probes}
            name = f"seed {seed}, {chain}, {kind} {fault.description}"
            found = _freeze_found(fault, outcome) if _freezes_motion(fault, programme.pictures) else None
            results.append(Broken(kind, name, outcome.host.mos, scores, found))
    return results


def alignment_gap(source: Path, received: Path) -> float:
    """The MOS as BT.1907 is written, less the default one."""
    return score_pair(source, received, alignment="bt1907").mos - score_pair(source, received).mos


def _chain(seed: int) -> str:
    chain = HEALTHY_CHAINS[seed % len(HEALTHY_CHAINS)]
    return chain + ":preset=veryfast" * chain.startswith("h264")


def _last_mos(outcome: Outcome, mode: str) -> float | None:
    return outcome.probes[mode][-1].mos


def _freezes_motion(fault: Fault, pictures: Scene) -> bool:
    if not fault.frozen:
        return False
    height, width = pictures[0].shape
    held, *later = (
        picture[: height // 4 * 4, : width // 4 * 4].reshape(height // 4, 4, -1, 4).mean(axis=(1, 3))
        for picture in pictures[fault.frozen.start - 1 : fault.frozen.start + RATE // 5]
    )
    return all(np.std(picture - held) >= _MOVING_LEVELS for picture in later[2:])


def _freeze_found(fault: Fault, outcome: Outcome) -> bool:
    start_s, stop_s = fault.frozen.start / RATE, fault.frozen.stop / RATE
    spans = ((event.time_s, event.time_s + event.duration_s) for event in outcome.host.events if event.kind == "freeze")
    return sum(max(0.0, min(stop_s, stop) - max(start_s, start)) for start, stop in spans) >= (stop_s - start_s) / 2
