"""The accuracy benchmark's head-end, network and probe, for luma planes."""

from dataclasses import replace

import numpy as np

from benchmarks.accuracy_network import Post, posted, reports, sketched
from probe.sketch.matcher import SketchMatcher
from probe.video.chroma import POINTS
from tests.support.sources import frames

__all__ = ["Post", "in_colour", "messages_of", "posted", "psnr_db", "ruled_chroma", "ruled_programme", "watch"]


def messages_of(pictures, kbps=56):
    return sketched(frames(pictures), kbps)


def watch(items, posts=(), *, file=None, rate=25, interval_s=1.0, window_s=10.0, matcher=None):
    """Return the measurements of a probe that is shown `items`."""
    matcher = matcher or SketchMatcher(window_s, file=file)
    return list(reports(frames(items, rate), posts, matcher, interval_s, window_s))


def psnr_db(sent, seen):
    errors = [np.square(a.astype(np.float32) - b).mean() for a, b in zip(sent, seen, strict=True)]
    return 10 * np.log10(255**2 / np.mean(errors))


def ruled_programme(count):
    """Moving pictures from whole-number arithmetic alone, which are the same with every numpy and CPU."""
    y, x = np.indices((270, 480))
    waves = (
        abs((x + 3 * n) * (y + 40) // 97 % 160 - 80) + abs((x * x // 211 + 2 * y - n) % 120 - 60) for n in range(count)
    )
    return [(40 + wave + (x + y) // 16).astype(np.uint8) for wave in waves]


def ruled_chroma(number):
    """A sample of chroma for `ruled_programme`, whose colours drift."""
    y, x = np.indices(POINTS)
    return np.array((70 + x // 2 + number // 4, 190 - y - number // 8), np.uint8)


def in_colour(pictures, chroma=ruled_chroma, every=1):
    """Frames of which every so many have the sample that `chroma` gives for their number."""
    return [replace(frame, chroma=None if n % every else chroma(n)) for n, frame in enumerate(frames(pictures))]
