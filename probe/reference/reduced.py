"""What the probe keeps of an original, and what a store of such frames promises."""

from fractions import Fraction
from typing import NamedTuple, Protocol

from cy_kernels.pyramid import Pyramid
from probe.alignment.projections import Bytes, Numbers, Values
from probe.bt1907.blockiness import edge_figures
from probe.meter.colour import cell_means
from probe.video.frame import Chroma, Plane

R2_SHAPE = (270, 480)
R3_SHAPE = (96, 128)


class ReducedFrame(NamedTuple):
    """An original frame at R2 and R3, its `delta_edge` for both block periods, and the motion into it.

    A few frames a second have the `colour` of their cells. An interlaced one may have its `first_field` too.
    """

    r2: Plane
    r3: Plane
    native_delta: float
    upscaled_delta: float
    motion: float
    colour: Chroma | None = None
    first_field: "ReducedFrame | None" = None


def reduce_scanned(pyramid: Pyramid, chroma: Chroma | None = None) -> ReducedFrame:
    """Copy out the frame that `pyramid` last scanned, whose sample `chroma` is."""
    edges = edge_figures(pyramid)
    figures = edges.native_delta, edges.upscaled_delta, pyramid.motion
    return ReducedFrame(pyramid.r2.copy(), pyramid.r3.copy(), *figures, None if chroma is None else cell_means(chroma))


class FrameStore(Protocol):
    """An original's frames by number."""

    @property
    def rate(self) -> Fraction | None:
        """Frames a second, once known."""

    @property
    def size(self) -> tuple[int, int] | None:
        """The width and height that the frames had, if known."""

    @property
    def first_lines(self) -> int | None:
        """If frames come with their first field: whether that has lines 0 or lines 1."""

    def get(self, number: int) -> ReducedFrame | None:
        """Return a frame, or None if it is not at hand."""

    def searchable(self, near: int) -> Numbers:
        """Return the numbers of the frames at hand, rising. A store that repeats gives those `near` a frame."""

    def distances(self, thumbnails: Bytes, numbers: Numbers) -> Values:
        """Return the distance of each picture's thumbnail from each of those frames."""

    def horizon(self, due: int) -> tuple[float, bool]:
        """Return the last frame worth asking for when frame `due` should be showing, and whether the original ends."""

    def check(self, due: int) -> None:
        """Raise the fault of an original that broke off before frame `due`."""

    def release(self, number: int) -> None:
        """Allow the frames before `number` to be forgotten."""

    def close(self) -> None: ...
