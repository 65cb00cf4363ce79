"""The one pass over a frame's pixels."""

from collections.abc import Callable

from cy_kernels.pyramid import Pyramid
from probe.alignment.stillness import Stillness, is_black
from probe.bt1907.blockiness import edge_figures
from probe.evidence import Picture
from probe.presentation.restorer import Reduced
from probe.video.frame import Frame, VideoFormat
from probe.video.shift import Shift

# Pictures from one taking of the edges to the next, in a live probe. The MOS needs only the mean of blockiness, and
# this period soon falls evenly on the places in the usual groups of pictures. Only a multiple of 13 would defeat it.
LIVE_EDGE_PERIOD = 6.5


class Scanner:
    """Makes a `Picture` of each frame of one format. It takes the edges of one in `edge_period`, and holds them."""

    def __init__(self, video: VideoFormat, edge_period: float = 1.0) -> None:
        self._pyramid = Pyramid(video.width, video.height)
        self._display_time_ms = float(1000 / video.rate)
        self._stillness = Stillness()
        self._edge_period, self._edge_wait = edge_period, 0.0
        self._undone: tuple[Shift, bytes] | None = None

    def scan(self, frame: Frame, shift: Shift, covered_bands: bytes = b"") -> Picture:
        """Scan `frame`, undoing `shift`, and taking no edges in the `covered_bands`."""
        edges = self._edges_are_due(shift, covered_bands)
        self._pyramid.scan(frame.luma, *shift, edges)
        return self._picture(frame, edges, None)

    def scan_reduced(self, reduced: Reduced, shift: Shift, covered_bands: bytes) -> Picture:
        """The same for a frame that comes with its R2. Its luma is restored only if the edges are due."""
        self._pyramid.scan_r2(reduced.r2)
        if edges := self._edges_are_due(shift, covered_bands):
            reduced.restore()
            self._pyramid.scan_edges(reduced.frame.luma, *shift)
        return self._picture(reduced.frame, edges, None if edges else reduced.restore)

    def _edges_are_due(self, shift: Shift, covered_bands: bytes) -> bool:
        if (shift, covered_bands) != self._undone:
            self._pyramid.leave_out(covered_bands)
            self._undone, self._edge_wait = (shift, covered_bands), 0.0
        due = self._edge_wait <= 0
        self._edge_wait += self._edge_period * due - 1
        return due

    def _picture(self, frame: Frame, new_edges: bool, restore: Callable[[], None] | None) -> Picture:
        pyramid = self._pyramid
        if new_edges:
            self._edges = edge_figures(pyramid)
        still, black = self._stillness.is_still(pyramid), is_black(pyramid.mean_level, pyramid.level_spread)
        return Picture(
            frame, pyramid, self._edges, pyramid.motion, self._display_time_ms, still, black, not new_edges, restore
        )
