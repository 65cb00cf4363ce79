"""What a broken chain or receiver does to a programme, at a seeded moment."""

import random
from fractions import Fraction
from typing import NamedTuple

import numpy as np

from benchmarks.programmes.scenes import BLACK, RATE, Scene
from benchmarks.programmes.trials import Programme, Shown

KINDS = ("freeze", "drop", "replay", "black", "timestamp gap", "packet loss", "new shift", "lower rate")
# A probe needs a moment to lock before a fault, and to see how it ends.
_MARGIN_S = 1.0
_LENGTHS_S = (0.2, 0.3, 0.5, 1.0, 2.0, 3.0)


class Fault(NamedTuple):
    """`frozen` are the pictures whose place a repeat has taken."""

    kind: str
    description: str
    shown: Shown
    frozen: range = range(0)


def make_fault(kind: str, programme: Programme, chain: str, coded: Scene, rng: random.Random) -> Fault:
    """`coded` is the programme at the end of the healthy `chain`."""
    length, margin = round(rng.choice(_LENGTHS_S) * RATE), round(_MARGIN_S * RATE)
    start = rng.randint(margin, len(coded) - margin - length)
    before, after, stop = coded[:start], coded[start + length :], start + length
    when = f"from {start / RATE:g} s"
    description, frozen = f"{length / RATE:g} s {when}", range(0)
    match kind:
        case "freeze":
            resumed = rng.choice((stop, start))
            shown, frozen = Shown(before + [coded[start - 1]] * length + coded[resumed:]), range(start, stop)
            description += ", then late" * (resumed == start)
        case "drop":
            shown = Shown(before + after)
        case "replay":
            shown = Shown(coded[:stop] + coded[start:])
        case "black":
            shown = Shown(before + [np.full_like(coded[0], BLACK)] * length + after)
        case "timestamp gap":
            slots = [number + length * (number >= start) for number in range(len(coded))]
            shown, frozen = Shown(coded, slots=slots), range(start, stop)
        case "packet loss":
            loss = f"loss:{rng.choice((0.1, 0.3, 1, 3))}%:burst=7:from={start / RATE:g}:to={stop / RATE:g}"
            shown, description = Shown(programme.through(f"{chain} {loss}", rng.randrange(1000))), loss
        case "new shift":
            x, y = rng.choice([(x, y) for x in range(-4, 5) for y in range(-4, 5) if x or y])
            moved = [np.pad(picture, 4, mode="edge")[4 - y :, 4 - x :] for picture in coded[start:]]
            shown = Shown(before + [picture[: coded[0].shape[0], : coded[0].shape[1]] for picture in moved])
            description = f"({x}, {y}) {when}"
        case _:
            rate = rng.choice((Fraction(25, 2), Fraction(10), Fraction(15)))
            if rng.random() < 0.5:
                shown = Shown([coded[int(n * RATE / rate)] for n in range(int(len(coded) * rate / RATE))], rate)
                description = f"sent at {float(rate):g} Hz"
            else:
                numbers = (int(int(n * rate / RATE) * RATE / rate) for n in range(len(coded) - start))
                shown = Shown(before + [coded[start + number] for number in numbers])
                description = f"{float(rate):g} Hz {when}"
    return Fault(kind, description, shown, frozen)
