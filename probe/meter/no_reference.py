"""Figures that need only the picture. They show change on one channel; they are no MOS."""

from cy_kernels.compare import squared_error
from probe.alignment.tuning import CADENCE_S
from probe.bt1907.blockiness import blockiness
from probe.evidence import Picture
from probe.meter.black import shows_black
from probe.video.frame import Plane

BLUR_SPAN = 4
# Blur looks at every seventh row: few enough to be cheap, and out of step with coding blocks.
BLUR_ROW_STEP = 7
# Below this mean squared difference over the span, a picture is too flat to show blur.
BLUR_MIN_ENERGY = 0.5


def blur(luma: Plane) -> float | None:
    """Return 0 for noise, 0.2 for perfect edges and 1 for edges wider than 4 pixels; None for a flat picture.

    Across a wide edge a difference over 4 pixels has 16 times the energy of one over 1 pixel; in noise, the same.
    """
    here = luma[:-BLUR_SPAN:BLUR_ROW_STEP, :-BLUR_SPAN]
    rows, columns = here.shape

    def energy(span: int) -> int:
        beside, below = luma[::BLUR_ROW_STEP, span:], luma[span::BLUR_ROW_STEP]
        return sum(squared_error(here, other[:rows, :columns]) for other in (beside, below))

    near, far = energy(1), energy(BLUR_SPAN)
    if not near or far < BLUR_MIN_ENERGY * 2 * here.size:
        return None
    return min(1.0, max(0.0, (far / near - 1.0) / (BLUR_SPAN**2 - 1)))


class NoReferenceFigures:
    """Adds up one interval. `black` is what the last picture was."""

    def __init__(self) -> None:
        self.black = False
        self._still_ms = 0.0
        self._uncounted_ms = 0.0
        self.restart()

    def restart(self) -> None:
        """Begin the next interval; a freeze runs on into it."""
        self.frames = 0
        self.frozen_ms = 0.0
        self.black_ms = 0.0
        self.blur: float | None = None
        self._blur_due = True
        self._blockiness_sum = 0.0

    @property
    def blockiness(self) -> float:
        """The mean of BT.1907's blockiness against an original with no grid at all."""
        return self._blockiness_sum / self.frames

    def observe(self, picture: Picture, skipped: int) -> None:
        """Take a picture, and the number of frames that the probe left out before it."""
        if self._blur_due and not picture.restore:
            self.blur, self._blur_due = blur(picture.frame.luma), False
        self.frames += 1
        self._blockiness_sum += blockiness(picture.edges, 0.0, 0.0)
        # Skipped frames between two equal pictures were frozen too; between two different ones they add nothing.
        duration_ms = picture.display_time_ms * (1 + skipped)
        self.black = picture.black or shows_black(picture.pyramid.r3)
        if self.black:
            self.black_ms += duration_ms
        if self.black or not picture.still:
            self._still_ms = self._uncounted_ms = 0.0
            return
        # Skipping does not bring a freeze nearer: it takes as many equal pictures as ever.
        self._still_ms += picture.display_time_ms
        self._uncounted_ms += duration_ms
        if self._still_ms >= 1000.0 * CADENCE_S:
            self.frozen_ms += self._uncounted_ms
            self._uncounted_ms = 0.0
