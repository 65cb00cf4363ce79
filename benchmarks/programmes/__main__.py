"""Judges seeded programmes behind healthy and broken chains and receivers, and prints each figure beside its target."""

import argparse
from collections.abc import Sequence
from concurrent.futures import ProcessPoolExecutor
from functools import partial

import numpy as np

from benchmarks import broken_receivers, corpus
from benchmarks.programmes import causes, judge
from benchmarks.programmes.faults import KINDS
from benchmarks.programmes.judge import Broken, Healthy
from benchmarks.programmes.material import FIRST_HELD_OUT_SEED, HELD_OUT, SIZE, TUNING
from benchmarks.programmes.receivers import DAMAGE, RECEIVER_MODES, SOURCES, Run, behind, receivers
from benchmarks.programmes.trials import MODES
from host_tools.tables import Listing, format_listings
from probe.video.frame import Plane

# What a receiver does to lines and pixels can only be judged at their true size.
_RECEIVER_SIZE = (1920, 1080)
_HEALTHY_S = 60.0
_PLAIN_CHAINS = ("h264:crf=22", "h264:crf=32", "mpeg2:q=8")


def _footage(names: Sequence[str]) -> list[Plane]:
    return [corpus.luma_planes(name, SIZE) for name in names]


def _healthy(names: Sequence[str], seed: int) -> Healthy:
    result = judge.healthy(_footage(names), seed, _HEALTHY_S)
    alarms = {mode: alarms for mode, alarms in result.alarms.items() if alarms}
    gaps = {mode: missing for mode, (missing, _) in result.seconds.items() if missing}
    errors = {
        mode: np.round(errors, 2).tolist() for mode, errors in result.errors.items() if np.abs(errors).max() > 0.15
    }
    if doubts := [doubt for doubt in (result.events, alarms, gaps, errors) if doubt]:
        print(f"{result.name}:", *doubts, flush=True)
    return result


def _broken(names: Sequence[str], seed: int) -> list[Broken]:
    results = judge.broken(_footage(names), seed)
    for result in results:
        if result.spread(MODES[1]) > 0.2 or result.spread(MODES[2]) > 0.4 or result.freeze_found is False:
            scores = " ".join("none" if mos is None else f"{mos:.2f}" for mos in (result.host, *result.probes.values()))
            print(f"{result.name}: {scores}" + ", freeze not found" * (result.freeze_found is False), flush=True)
    return results


def _behind_receivers(names: Sequence[str], seed: int) -> list[Run]:
    footage = [corpus.luma_planes(name, _RECEIVER_SIZE, corpus.MAX_SECONDS) for name in names]
    chosen, damage = receivers(seed, _RECEIVER_SIZE), list(DAMAGE)[(seed + seed // len(SOURCES)) % len(DAMAGE)]
    runs = behind(footage, seed, chosen, {"healthy": RECEIVER_MODES, damage: RECEIVER_MODES[:1]})
    for run in runs:
        healthy = run.damage == "healthy"
        if max(map(abs, run.errors.values())) > (0.2 if healthy else 0.4) or (
            healthy and (run.alarms or run.worst < -0.4)
        ):
            errors = " ".join(f"{error:+.2f}" for error in run.errors.values())
            print(f"{run.name}, {run.damage}: {errors}, at worst {run.worst:+.2f}", *run.alarms, flush=True)
    return runs


def _receiver_listings(runs: list[Run]) -> list[Listing]:
    healthy = [run for run in runs if run.damage == "healthy"]
    groups = [(f"Healthy, {mode}", [run.errors[mode] for run in healthy]) for mode in RECEIVER_MODES]
    groups += [
        (f"{name.capitalize()}, sketch", [run.errors["sketch"] for run in runs if run.damage == name])
        for name in DAMAGE
    ]
    rows = []
    for name, errors in groups:
        if len(sizes := np.abs(errors)):
            shares = (f"{np.mean(sizes <= limit):.1%}" for limit in (0.2, 0.4))
            rows.append((name, str(len(sizes)), *shares, f"{np.median(sizes):.2f}", f"{sizes.max():.2f}"))
    counts = {
        "Raised no alarm": sum(not run.alarms for run in healthy),
        "Had a MOS within 4 s": sum(run.found_s < 4.1 for run in healthy),
        "Had no report more than 0.4 too low": sum(run.worst >= -0.4 for run in healthy),
        "Ended with the geometry within half a pixel": sum(run.pixels <= 0.5 for run in healthy),
    }
    return [
        Listing(
            "Receivers against the plain decoder (healthy: 95% within 0.2, all within 0.4; damaged: 95% within 0.4)",
            ("Chain", "Runs", "Within 0.2", "Within 0.4", "Median", "Largest"),
            rows,
        ),
        Listing(
            f"Of the sketch's {len(healthy)} healthy runs (target all)", (), [(k, str(n)) for k, n in counts.items()]
        ),
    ]


def _alignment_gap(case: tuple[str, str]) -> float:
    source = corpus.prepared(case[0], size=(1920, 1080), seconds=2)
    with corpus.received(source, case[1]) as received:
        gap = judge.alignment_gap(source, received)
    if abs(gap) > 0.05:
        print(f"{case[0]}, {case[1]}: as written {gap:+.3f}", flush=True)
    return gap


def _healthy_listing(results: list[Healthy]) -> Listing:
    rows = []
    for mode in MODES:
        missing, scored = np.sum([result.seconds[mode] for result in results], axis=0)
        errors = np.abs(np.concatenate([result.errors[mode] for result in results]))
        alarms = sum(len(result.alarms[mode]) for result in results)
        shares = f"{scored / (missing + scored):.1%}", f"{np.mean(errors <= 0.15):.1%}"
        rows.append((mode, str(alarms), *shares, f"{errors.max():.2f}"))
    events = sum(len(result.events) for result in results)
    title = f"{len(results) * _HEALTHY_S / 60:g} healthy minutes: the host lists {events} events (target 0)"
    return Listing(title, ("Probe", "Alarms (0)", "Has a MOS (99.5%)", "Within 0.15 (99%)", "Largest"), rows)


def _broken_listing(results: list[Broken]) -> Listing:
    rows = []
    for mode in MODES[1:]:
        spreads = np.array([result.spread(mode) for result in results])
        shares = f"{np.mean(spreads <= 0.2):.1%}", f"{np.mean(spreads <= 0.5):.1%}"
        rows.append((mode, *shares, f"{spreads[np.isfinite(spreads)].max():.2f}", str(np.isinf(spreads).sum())))
    found = [result.freeze_found for result in results if result.freeze_found is not None]
    title = f"{len(results)} faults: {sum(found)} of {len(found)} freezes of a moving picture are listed (target all)"
    return Listing(
        title, ("Host, reference and", "Within 0.2 (95%)", "Within 0.5 (all)", "Largest", "No MOS (0)"), rows
    )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--minutes", type=int, default=20, help="of healthy programmes (default: 20)")
    parser.add_argument("--faults", type=int, default=200, help="at least this many (default: 200)")
    parser.add_argument("--receivers", type=int, default=12, help="programmes behind six each (default: 12)")
    parser.add_argument("--no-alarms", action="store_true", help="leave out broken receivers and causes")
    parser.add_argument("--no-as-written", action="store_true", help="leave out --alignment bt1907")
    parser.add_argument("--tuning", action="store_true", help="use the footage and seeds that may be tuned on")
    parser.add_argument("--seed", type=int, default=0, help="start this many seeds later")
    parser.add_argument("--jobs", type=int, default=2)
    args = parser.parse_args()
    names, first = (TUNING, args.seed) if args.tuning else (HELD_OUT, FIRST_HELD_OUT_SEED + args.seed)
    _footage(names)
    listings = []
    with ProcessPoolExecutor(args.jobs) as pool:
        if args.minutes:
            listings.append(
                _healthy_listing(list(pool.map(partial(_healthy, names), range(first, first + args.minutes))))
            )
        if args.faults:
            batches = pool.map(partial(_broken, names), range(first, first - (-args.faults // len(KINDS))))
            listings.append(_broken_listing([result for batch in batches for result in batch]))
        if args.receivers:
            behind_each = pool.map(partial(_behind_receivers, names), range(first, first + args.receivers))
            listings += _receiver_listings([run for runs in behind_each for run in runs])
        others = () if args.no_alarms else (partial(broken_receivers.listing, seed=args.seed), causes.listing)
        alarms = [pool.submit(listing, tuning=args.tuning) for listing in others]
        if not args.no_as_written:
            cases = [(name, chain) for name in names if name in corpus.CLIPS for chain in _PLAIN_CHAINS]
            gaps = np.abs(list(pool.map(_alignment_gap, cases)))
            row = str(len(gaps)), str(np.sum(gaps <= 0.05)), f"{gaps.max():.3f}"
            listings.append(
                Listing("The two --alignment modes", ("Plain codings", "Within 0.05 (all)", "Largest"), [row])
            )
    print(format_listings(listings), *("\n".join(each.result()) for each in alarms), sep="\n\n")


if __name__ == "__main__":
    main()
