"""Marked pictures in memory, and the meter over them."""

from probe.j147.inserter import Inserter
from probe.j147.monitor import MarkerMonitor
from probe.meter.meter import Meter
from tests.support.sources import frames


def marked(pictures, profile):
    """Return marked copies of 8-bit luma planes."""
    height, width = pictures[0].shape
    inserter = Inserter(profile, width, height)
    return [inserter.insert(picture.copy()) for picture in pictures]


def read(pictures, profile, *, rate=5, window_s=10.0, **options):
    """Return a measurement for each second."""
    monitor = MarkerMonitor(profile, window_s=window_s, **options)
    return list(Meter(interval_s=1.0, window_s=window_s, matchers={}, markers=monitor).run(frames(pictures, rate)))
