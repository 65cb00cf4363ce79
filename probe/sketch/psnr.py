"""An interval's PSNR, from the sketch's full-resolution projections."""

import math

from probe.alignment.pairs import Pairs
from probe.sketch.residuals import pixel_errors
from probe.sketch.store import Stream

# Smaller errors are lost in the sketch's own rounding.
MAX_PSNR_DB = 60.0
_PEAK = 255.0


class PsnrSampler:
    """Adds up one interval."""

    def __init__(self) -> None:
        self._errors: list[float] = []

    def add(self, stream: Stream, pairs: Pairs) -> None:
        self._errors += pixel_errors(stream, pairs).tolist()

    def read(self) -> tuple[float | None, float | None]:
        """Close the interval, and return its PSNR and the uncertainty of that."""
        errors, self._errors = self._errors, []
        if not errors:
            return None, None
        least = _PEAK**2 * 10 ** (-MAX_PSNR_DB / 10)
        return 10 * math.log10(_PEAK**2 / max(sum(errors) / len(errors), least)), None
