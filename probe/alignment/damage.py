"""What lies behind a window's MOS."""

from dataclasses import dataclass

from probe.bt1907.similarity import Floats


@dataclass(frozen=True, slots=True)
class Damage:
    """The MOS points lost to steady damage, to bursts of it and to held pictures; and a row for each picture.

    A picture was shown until `ends_s`, and has the model's two spatial `terms`. `bursts` says, from 0 to 1, how
    far those stand out from the window's usual ones. `motion` is its change from the picture before, and
    `missed_motion` is 0 unless it is held.
    """

    steady_loss: float
    burst_loss: float
    freeze_loss: float
    ends_s: Floats
    display_ms: Floats
    terms: Floats
    bursts: Floats
    motion: Floats
    missed_motion: Floats
