"""How soon each broken receiver raises its alarm, and how often a healthy one does, with a sketch of 56 kb/s."""

import argparse
import math
import random
import tempfile
from collections import Counter, defaultdict
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import NamedTuple

from benchmarks import corpus
from benchmarks.programmes.material import FIRST_HELD_OUT_SEED, HELD_OUT, TUNING
from benchmarks.programmes.scenes import RATE
from benchmarks.programmes.trials import alarms_raised
from benchmarks.receiver_trials import Planes, Reel, edited, posted, read_planes, watch
from host_tools.tables import Listing, format_listings
from probe.measurement import AlarmName, Measurement

SIZE = (640, 360)
TARGET_S = 5.0


# Good enough, at this size, for no low MOS to be due.
_CODING = "h264:crf=18"
_BROKEN_S, _HEALTHY_S, _COLD_START_S = 12, 30, 40
_LAG_S = 1.0
# Reports from this one on cover the same pictures behind every receiver.
_FULL_WINDOW = 14

Footage = Sequence[Sequence[Planes]]


class Fault(NamedTuple):
    """`steps` follow the decoder. Where they have `{}`, the fault begins at a seeded time."""

    name: str
    alarm: AlarmName
    steps: str
    interlaced: bool = False


FAULTS = (
    Fault("Green", "colour", "colour:green:from={}"),
    Fault("Grey", "colour", "colour:grey:from={}"),
    Fault("Cb and Cr swapped", "colour", "colour:swap:from={}"),
    Fault("Tinted by 23 levels", "colour", "colour:tint:from={}"),
    Fault("Tinted by 8 levels", "colour", "colour:tint:cr=8:from={}"),
    Fault("Green from the start", "colour", "colour:green"),
    Fault("Fields swapped, progressive", "field_order", "fields:swap:from={}"),
    Fault("Fields swapped, interlaced", "field_order", "fields:swap:from={}", interlaced=True),
    Fault("Wrong field order, interlaced", "field_order", "fields:order", interlaced=True),
    Fault("Wrong field order, yadif", "field_order", "fields:order deinterlace", interlaced=True),
    Fault(
        "Fields swapped, bob, scaled", "field_order", "fields:swap deinterlace:method=bob scale:270", interlaced=True
    ),
    Fault("Black under a logo", "black", "black:from={} logo"),
    Fault("Lifted black", "black", "black:lift=14:from={}"),
    Fault("Black in full range, under subtitles", "black", "black:from={} subtitles range:full:tag=no"),
)
# What is done to the programme before the head-end, and what comes after it.
HEALTHY = {
    "Plain decoder": ("", _CODING),
    "Coarse coding (low_mos is due)": ("", "h264:crf=34"),
    "Black and white": ("colour:grey", _CODING),
    "The channel's own logo": ("logo", _CODING),
    "Full range, BT.601": ("", f"{_CODING} matrix:601 range:full:tag=no"),
    "BT.601": ("", f"{_CODING} matrix:601"),
    "Gamma 0.8, BT.709": ("", f"{_CODING} matrix:709 gamma:0.8"),
    "Logo, subtitles and a banner": ("", f"{_CODING} logo subtitles banner:5:from=8"),
    "Overscan": ("", f"{_CODING} overscan:5%"),
    "Letterbox": ("", f"{_CODING} letterbox"),
    "Interlaced": ("interlace", _CODING),
    "Deinterlaced": ("interlace", f"{_CODING} deinterlace:method=bwdif"),
}
_ALARMS_OF_FAULTS = ("colour", "field_order", "black", "wrong_programme")


class Trial(NamedTuple):
    """`delay_s` runs from the fault to its alarm. It is infinite if there was none, and negative if it came before."""

    name: str
    alarm: AlarmName
    delay_s: float


def delay_s(reports: Sequence[Measurement], alarm: AlarmName, start_s: float) -> float:
    return next((time_s for name, time_s in alarms_raised(reports) if name == alarm), math.inf) - start_s


def broken(footage: Footage, seed: int) -> Iterator[Trial]:
    """Every fault, on one seeded programme."""
    rng = random.Random(seed)
    for interlaced in (False, True):
        rate = RATE * (1 + interlaced)
        sent = Reel.of(edited(footage, seed, _BROKEN_S * rate), rate).through("interlace" * interlaced)
        posts, decoded = posted(sent.sketch(), -_LAG_S), sent.through(_CODING)
        for fault in (fault for fault in FAULTS if fault.interlaced == interlaced):
            start_s = round(rng.uniform(2, 4) * RATE) / RATE * ("{}" in fault.steps)
            reports = watch(decoded.through(fault.steps.format(start_s)), posts)
            yield Trial(fault.name, fault.alarm, delay_s(reports, fault.alarm, start_s))
    yield from _wrong_programmes(footage, seed)


def _wrong_programmes(footage: Footage, seed: int) -> Iterator[Trial]:
    rng, half = random.Random(seed), len(footage) // 2
    clips = rng.sample(list(footage), len(footage))
    sent, other = (Reel.of(edited(part, seed, _COLD_START_S * RATE)) for part in (clips[:half], clips[half:]))
    messages, start_s = sent.sketch(), round(rng.uniform(2, 4) * RATE) / RATE
    changed = sent._replace(pictures=sent.part(0, start_s).pictures + other.part(start_s, _BROKEN_S).pictures)
    with tempfile.TemporaryDirectory() as folder:
        (file := Path(folder, "sent.sketch")).write_bytes(b"".join(messages))
        cases = {
            "Another programme": (watch(changed.through(_CODING), posted(messages, -_LAG_S)), start_s),
            "The same from the start, sketch file": (watch(other.part(0, _BROKEN_S), file=file), 0.0),
            "The same from the start, live (30 s more)": (watch(other, posted(messages, 0.0)), 30.0),
        }
    for name, (reports, from_s) in cases.items():
        yield Trial(name, "wrong_programme", delay_s(reports, "wrong_programme", from_s))


def healthy(footage: Footage, seed: int) -> Iterator[tuple[str, list[Measurement]]]:
    """The reports behind each healthy receiver, on one seeded programme with every kind of scene."""
    pictures = edited(footage, seed, 2 * _HEALTHY_S * RATE, drawn=True)
    for before in dict.fromkeys(before for before, _ in HEALTHY.values()):
        rate = RATE * (2 if before == "interlace" else 1)
        sent = Reel.of(pictures[: _HEALTHY_S * rate], rate).through(before)
        posts, decoded = posted(sent.sketch(), -_LAG_S), sent.through(_CODING)
        for name, (_, after) in ((name, steps) for name, steps in HEALTHY.items() if steps[0] == before):
            shown = decoded.through(after.removeprefix(_CODING)) if after.startswith(_CODING) else sent.through(after)
            yield name, watch(shown, posts)


def _broken_listing(footage: Footage, seeds: range) -> Listing:
    delays_s = defaultdict(list)
    for seed in seeds:
        for trial in broken(footage, seed):
            delays_s[trial.name, trial.alarm].append(trial.delay_s)
    rows = []
    for (name, alarm), times_s in delays_s.items():
        in_time = sum(0 <= time_s <= TARGET_S + 1e-6 for time_s in times_s)
        words = " ".join(f"{time_s:.1f}" if math.isfinite(time_s) else "none" for time_s in sorted(times_s))
        rows.append((name, alarm, f"{in_time} of {len(times_s)}", words))
    return Listing("Broken receivers", ("Fault", "Alarm", f"Within {TARGET_S:g} s (all)", "Seconds"), rows)


def _healthy_listing(footage: Footage, seeds: range) -> Listing:
    alarms: dict[str, Counter[str]] = defaultdict(Counter)
    errors: dict[str, list[float]] = defaultdict(list)
    gaps: dict[str, list[float]] = defaultdict(list)
    for seed in seeds:
        plain: dict[str, list[Measurement]] = {}
        for name, reports in healthy(footage, seed):
            # The first receiver of each programme is the plain decoder.
            pairs = list(zip(reports, plain.setdefault(HEALTHY[name][0], reports), strict=False))[_FULL_WINDOW:]
            gaps[name] += [abs(ours.mos - theirs.mos) for ours, theirs in pairs if ours.mos and theirs.mos]
            alarms[name].update(alarm for alarm, _ in alarms_raised(reports))
            errors[name] += [report.colour_error for report in reports if report.colour_error is not None]
    rows = []
    for name, counts in alarms.items():
        faults, others = (
            ", ".join(f"{count} {alarm}" for alarm, count in counts.items() if (alarm in _ALARMS_OF_FAULTS) == own)
            or "0"
            for own in (True, False)
        )
        rows.append(
            (
                name,
                faults,
                others,
                f"{max(errors[name]):.1f}" if errors[name] else "none",
                f"{max(gaps[name], default=math.inf):.2f}",
            )
        )
    headings = (
        "Receiver",
        "Alarms of these faults (0)",
        "Other alarms (0)",
        "Largest colour_error",
        "Largest gap in MOS",
    )
    return Listing(f"Healthy receivers, for {len(seeds) * _HEALTHY_S / 60:g} minutes each", headings, rows)


def listing(programmes: int = 4, *, tuning: bool = False, seed: int = 0) -> list[str]:
    """Return the lines to print, for this many seeded programmes."""
    names, first = (TUNING, seed) if tuning else (HELD_OUT, FIRST_HELD_OUT_SEED + seed)
    footage = [read_planes(corpus.prepared(name, size=SIZE)) for name in names]
    seeds = range(first, first + programmes)
    return format_listings([_broken_listing(footage, seeds), _healthy_listing(footage, seeds)]).splitlines()


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--programmes", type=int, default=4, help="for each receiver (default: 4)")
    parser.add_argument("--tuning", action="store_true", help="use the footage and seeds that may be tuned on")
    parser.add_argument("--seed", type=int, default=0, help="start this many seeds later")
    args = parser.parse_args()
    print(*listing(args.programmes, tuning=args.tuning, seed=args.seed), sep="\n")


if __name__ == "__main__":
    main()
