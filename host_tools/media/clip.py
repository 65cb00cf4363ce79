"""What every kind of video file looks like to the host tools."""

import sys
from collections.abc import Callable, Container, Iterator, Sequence
from fractions import Fraction
from functools import cached_property
from pathlib import Path

import av
import numpy as np
from av.video.reformatter import ColorRange

from host_tools.media.planes import Samples, frame_of
from probe.measurement import Matrix
from probe.video.chroma import sample_chroma
from probe.video.formats import LAYOUTS
from probe.video.frame import Chroma, Plane, VideoFormat
from probe.video.luma import round_to_8_bits

EVERY = range(sys.maxsize)


class Picture:
    """One picture, shown `time_s` after the clip's first. `format` is the clip's, unless the stream has changed.

    `planes` are Y', Cb and Cr at their own depth. They and `luma8` are valid until the next picture is read;
    `frame` lasts, and is not to be changed, since a decoder may still predict from it. A picture that was read as luma
    alone may have `whole`, which gives it with all its planes, as it was stored.
    """

    def __init__(
        self, planes: Sequence[Samples], video: VideoFormat, time_s: float, frame: av.VideoFrame | None = None
    ) -> None:
        self.planes = planes
        self.format = video
        self.time_s = time_s
        self._frame = frame
        self.whole: Callable[[], Picture] | None = None
        if planes[0].itemsize == 1:
            self.luma8 = planes[0]

    @cached_property
    def luma8(self) -> Plane:
        """Luma rounded to the 8-bit scale, in the range that the file has."""
        depth = LAYOUTS[self.format.pixel_format].depth
        luma = np.empty(self.planes[0].shape, np.uint8)
        round_to_8_bits(self.planes[0], depth, luma)
        return luma

    def sample_chroma(self) -> Chroma | None:
        """As a probe would."""
        return self.whole().sample_chroma() if self.whole else sample_chroma(self.planes, self.format)

    @property
    def frame(self) -> av.VideoFrame:
        """The picture for PyAV, in a planar format."""
        if self._frame is None:
            self._frame = frame_of(self.planes, self.format.width, self.format.pixel_format)
            self._frame.color_range = ColorRange.JPEG if self.format.full_range else ColorRange.MPEG
        return self._frame


class Clip:
    """A video that is read once, in display order. Bad data raises `InputError`, after the good pictures.

    `format` always names a planar pixel format. `path` is None for standard input, and `stream` for uncompressed
    video. `frame_count` is an estimate, or None. `rotation` (degrees anticlockwise) and `mirrored` (left to right,
    before the rotation) say how a player would show the pictures, which are given as they are stored. `hdr` is "PQ",
    "HLG" or None. `decoding_errors` counts the damaged pictures so far.

    `matrix` is the colour matrix, if the file names one of the two. `rgb` pictures are converted with it, and the
    reader may change it first. `raw` video has no header, and `states_rate` is false where the rate is a default.
    `other_tracks` are the programme's sound, subtitles and data.
    """

    name: str
    format: VideoFormat
    path: Path | None = None
    stream: av.VideoStream | None = None
    other_tracks: Sequence[av.stream.Stream] = ()
    programme: int | None = None
    sample_aspect_ratio: Fraction | None = None
    frame_count: int | None = None
    rotation = 0
    mirrored = False
    hdr: str | None = None
    decoding_errors = 0
    matrix: Matrix | None = None
    rgb = False
    raw = False
    states_rate = True

    def __iter__(self) -> Iterator[Picture]:
        return self.pictures()

    def pictures(self, *, chroma: bool = True, keep: int = 1, only: Container[int] = EVERY) -> Iterator[Picture]:
        """Yield the pictures whose numbers are in `only`. The last `keep` of them stay valid.

        Without `chroma` they may have only their luma plane, which saves reading the rest.
        """
        raise NotImplementedError
