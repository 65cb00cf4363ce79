"""The one pass over a frame's pixels."""

from cy_kernels.pyramid import Pyramid
from probe.alignment.stillness import Stillness, is_black
from probe.bt1907.blockiness import edge_figures
from probe.evidence import Picture
from probe.video.frame import Frame, VideoFormat

# Pictures from one taking of the edges to the next, in a live probe. The MOS needs only the mean of blockiness, and
# this period falls most evenly on the places in the usual groups of pictures, from 2 to 32 long.
LIVE_EDGE_PERIOD = 5.67


class Scanner:
    """Makes a `Picture` of each frame of one format. It takes the edges of one in `edge_period`, and holds them."""

    def __init__(self, video: VideoFormat, edge_period: float = 1.0) -> None:
        self._pyramid = Pyramid(video.width, video.height)
        self._display_time_ms = float(1000 / video.rate)
        self._stillness = Stillness()
        self._edge_period, self._edge_wait = edge_period, 0.0
        self._undone: tuple[tuple[int, int], bytes] | None = None

    def scan(self, frame: Frame, shift: tuple[int, int], covered_bands: bytes = b"") -> Picture:
        """Scan `frame`, undoing `shift`, and taking no edges in the `covered_bands`."""
        pyramid = self._pyramid
        if (shift, covered_bands) != self._undone:
            pyramid.leave_out(covered_bands)
            self._undone, self._edge_wait = (shift, covered_bands), 0.0
        held = self._edge_wait > 0
        pyramid.scan(frame.luma, *shift, not held)
        if not held:
            self._edges = edge_figures(pyramid)
            self._edge_wait += self._edge_period
        self._edge_wait -= 1
        still, black = self._stillness.is_still(pyramid), is_black(pyramid.mean_level, pyramid.level_spread)
        return Picture(frame, pyramid, self._edges, pyramid.motion, self._display_time_ms, still, black, held)
