"""The accuracy benchmark's head-end, network and probe, for luma planes."""

import numpy as np

from benchmarks.accuracy_network import Post, posted, reports, sketched
from probe.sketch.matcher import SketchMatcher
from tests.support.sources import frames

__all__ = ["Post", "messages_of", "posted", "psnr_db", "ruled_programme", "watch"]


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
