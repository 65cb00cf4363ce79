"""Pictures in memory as a source of frames, and the meter over them."""

from fractions import Fraction

from probe.meter.meter import Meter
from probe.reference.matcher import ReferenceMatcher
from probe.reference.stream import StreamedReference
from probe.video.frame import Frame, NoSignal, VideoFormat


def frames(items, rate=25):
    """Turns luma planes into frames; frames and `NoSignal` pass as they are."""
    for item in items:
        ready = isinstance(item, Frame | NoSignal)
        yield item if ready else Frame(item, VideoFormat(item.shape[1], item.shape[0], Fraction(rate)))


class ListSource:
    def __init__(self, items, rate=25, live=False):
        self.live, self.closed = live, False
        self._frames = frames(items, rate)

    def __iter__(self):
        return self._frames

    def close(self):
        self.closed = True


def stored(pictures, rate=25):
    return StreamedReference(ListSource(pictures, rate), complete=True)


def measure(items, store=None, *, rate=25, interval_s=1.0, window_s=10.0):
    matchers = {"reference": ReferenceMatcher(store, window_s)} if store else {}
    meter = Meter(interval_s=interval_s, window_s=window_s, matchers=matchers, markers=None)
    try:
        return list(meter.run(frames(items, rate)))
    finally:
        meter.close()
