"""An original that is read as it is needed, or as it arrives: a file, a pipe or a second live input."""

import threading
from fractions import Fraction

import numpy as np

from cy_kernels.pyramid import Pyramid
from probe.alignment.projections import Bytes, Numbers, Values
from probe.alignment.thumbnails import THUMBNAIL_SIZE, as_steps, thumbnail, thumbnail_distances
from probe.presentation.first_field import first_fields
from probe.presentation.restorer import Restorer
from probe.reference.reduced import ReducedFrame, reduce_scanned
from probe.video.frame import Frame, NoSignal, Source, VideoFormat

# 10 s at 29.97 Hz, in 43 MB; or twice that, with the first fields of an interlaced original.
CAPACITY = 300
# How long the first search waits for a pipe to fill the store.
PIPE_PATIENCE_S = 1.0
_CLOSE_PATIENCE_S = 3.0


class StreamedReference:
    """A `FrameStore` of the newest frames of `source`, which a thread reads.

    A source that is not live is held back while unreleased frames fill the store. With `complete`, as for a file,
    a search waits until the store is full, so that results do not depend on timing.
    """

    def __init__(self, source: Source, *, complete: bool) -> None:
        self.rate: Fraction | None = None
        self.size: tuple[int, int] | None = None
        self.first_lines: int | None = None
        self._source = source
        self._complete = complete
        self._searched = False
        self._changed = threading.Condition()
        self._frames: list[ReducedFrame | None] = [None] * CAPACITY
        self._numbers = np.full(CAPACITY, -1, np.int64)
        self._steps = np.zeros((CAPACITY, THUMBNAIL_SIZE), np.uint8)
        self._end = 0
        self._released = 0
        self._idle = self._ended = False
        self._closing = False
        self._error: Exception | None = None
        self._reader = threading.Thread(target=self._read, name="reference", daemon=True)
        self._reader.start()

    def get(self, number: int) -> ReducedFrame | None:
        with self._changed:
            if self._complete:
                self._wait_for(number, None)
            slot = number % CAPACITY
            return self._frames[slot] if self._numbers[slot] == number else None

    def searchable(self, near: int) -> Numbers:
        with self._changed:
            if self._complete:
                self._wait_for(self._released + CAPACITY, None)
            elif not (self._searched or self._source.live):
                self._wait_for(self._released + CAPACITY, PIPE_PATIENCE_S)
            self._searched = True
            return np.sort(self._numbers[self._numbers >= max(0, self._end - CAPACITY)])

    def distances(self, thumbnails: Bytes, numbers: Numbers) -> Values:
        with self._changed:
            return thumbnail_distances(thumbnails, self._steps, numbers % CAPACITY)

    def horizon(self, due: int) -> tuple[float, bool]:
        with self._changed:
            if not self._source.live:
                self._wait_for(due + 1, None)
            # Whether the reader has seen the end yet must not matter, so it counts only once the clock is there.
            return min(self._end - 1, due + 1), self._ended and due + 1 >= self._end

    def check(self, due: int) -> None:
        with self._changed:
            if self._complete:
                self._wait_for(due, None)
            # A fault in the original counts once the picture has come that far.
            if self._error and (self._end == 0 or due > self._end + 1):
                raise self._error

    def release(self, number: int) -> None:
        with self._changed:
            if number > self._released:
                self._released = number
                self._changed.notify_all()

    def close(self) -> None:
        with self._changed:
            self._closing = True
            self._changed.notify_all()
        self._reader.join(_CLOSE_PATIENCE_S)

    def _full(self) -> bool:
        return not self._source.live and self._end >= self._released + CAPACITY

    def _wait_for(self, number: int, patience_s: float | None) -> None:
        self._changed.wait_for(lambda: number < self._end or self._idle or self._full(), patience_s)

    def _read(self) -> None:
        video: VideoFormat | None = None
        try:
            for item in self._source:
                if self._closing:
                    break
                if isinstance(item, NoSignal):
                    self._set_idle(item.duration_s > 0 and not self._complete)
                    continue
                if item.format != video:
                    video = item.format
                    self.size = video.width, video.height
                    pyramid = Pyramid(*self.size)
                    fields = first_fields(video)
                    self.first_lines = fields.weave.first if fields and fields.weave else None
                    halves = (Restorer(fields, video), Pyramid(*self.size)) if fields else None
                pyramid.scan(item.luma)
                reduced = reduce_scanned(pyramid, item.chroma)
                if halves:
                    halves[1].scan(next(halves[0].restore(item, self._end)).luma)
                    reduced = reduced._replace(first_field=reduce_scanned(halves[1], item.chroma))
                self._put(item, reduced)
        except Exception as error:
            self._error = error
        finally:
            self._ended = True
            self._set_idle(True)
            self._source.close()

    def _set_idle(self, idle: bool) -> None:
        with self._changed:
            self._idle = idle
            self._changed.notify_all()

    def _put(self, frame: Frame, reduced: ReducedFrame) -> None:
        with self._changed:
            self._changed.wait_for(lambda: self._closing or not self._full())
            number = self._end + frame.skipped
            slot = number % CAPACITY
            self._frames[slot] = reduced
            self._numbers[slot] = number
            self._steps[slot] = as_steps(thumbnail(reduced.r3))
            self.rate, self._end, self._idle = frame.format.rate, number + 1, False
            self._changed.notify_all()
