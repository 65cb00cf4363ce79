"""An interval's PSNR, from the sketch's full-resolution projections."""

import math

import numpy as np

from probe.alignment.pairs import Pairs
from probe.sketch.quantising import PIXEL_ROUNDING_VARIANCE
from probe.sketch.residuals import pixel_errors
from probe.sketch.store import Stream

# Smaller errors are lost in the sketch's own rounding.
MAX_PSNR_DB = 60.0
# The projections always read the same pixels, a sixteenth of a 1080p picture, so more frames do not lower this error.
FIXED_PIXELS_ERROR_DB = 0.1
# It is larger where a small error lies in a few pixels, as on a caption. In squared levels:
FIXED_PIXELS_ERROR = 0.03
_PEAK = 255.0
_DB_PER_LOG = 10 / math.log(10)


class PsnrSampler:
    """Adds up one interval."""

    def __init__(self) -> None:
        self._errors: list[float] = []
        self._variance = 0.0
        self._pictures = 0

    def add(self, stream: Stream, pairs: Pairs) -> None:
        errors = pixel_errors(stream, pairs)
        self._errors += errors.tolist()
        self._pictures += len(pairs.rows)
        # A projection sums many pixels, so it is normal, and a picture's mean square has a chi-squared distribution.
        squares = np.square(errors + PIXEL_ROUNDING_VARIANCE)
        self._variance += 2 * float(squares.sum()) / (stream.info.layout.pixels + 2)

    def read(self) -> tuple[float | None, float | None]:
        """Close the interval, and return its PSNR and the standard error of that."""
        errors, variance, self._errors, self._variance = self._errors, self._variance, [], 0.0
        pictures, self._pictures = self._pictures, 0
        if not errors:
            return None, None
        if len(errors) < pictures:
            # Behind a scaler only some pictures are compared, and their errors differ with their type of coding.
            variance = max(variance, float(np.var(errors)) * len(errors) * (1 - len(errors) / pictures))
        error = max(sum(errors) / len(errors), _PEAK**2 * 10 ** (-MAX_PSNR_DB / 10))
        sampling_db = _DB_PER_LOG * math.hypot(math.sqrt(variance) / len(errors), FIXED_PIXELS_ERROR) / error
        return 10 * math.log10(_PEAK**2 / error), math.hypot(sampling_db, FIXED_PIXELS_ERROR_DB)
