"""What lies behind a window's MOS."""

from dataclasses import dataclass

from probe.bt1907.similarity import Floats


@dataclass(frozen=True, slots=True)
class Damage:
    """The MOS points lost to steady damage, to bursts of it and to held pictures; and a row for each picture.

    A picture was shown until `ends_s`, and has the model's two spatial `terms`. `missed_motion` is 0 unless it is held.
    """

    steady_loss: float
    burst_loss: float
    freeze_loss: float
    ends_s: Floats
    display_ms: Floats
    terms: Floats
    missed_motion: Floats
