"""The one pass over a frame's pixels."""

from cy_kernels.pyramid import Pyramid
from probe.alignment.stillness import Stillness, is_black
from probe.bt1907.blockiness import edge_figures
from probe.evidence import Picture
from probe.video.frame import Frame, VideoFormat


class Scanner:
    """Makes a `Picture` of each frame of one format."""

    def __init__(self, video: VideoFormat) -> None:
        self._pyramid = Pyramid(video.width, video.height)
        self._display_time_ms = float(1000 / video.rate)
        self._stillness = Stillness()

    def scan(self, frame: Frame, shift: tuple[int, int], covered_bands: bytes = b"") -> Picture:
        """Scan `frame`, undoing `shift`, and taking no edges in the `covered_bands`."""
        pyramid = self._pyramid
        pyramid.leave_out(covered_bands)
        pyramid.scan(frame.luma, *shift)
        still, black = self._stillness.is_still(pyramid), is_black(pyramid.mean_level, pyramid.level_spread)
        return Picture(frame, pyramid, edge_figures(pyramid), pyramid.motion, self._display_time_ms, still, black)
