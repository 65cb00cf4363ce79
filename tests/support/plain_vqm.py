"""NTIA's General Model in plain numpy on whole clips, written straight from the report's formulas."""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

HALF = np.array([0.0696751, 0.0957739, 0.0768961, 0.0427401, 0.0173446, 0.0052625])
BAND_PASS = np.concatenate([-HALF[::-1], [0], HALF])


def blocks(clip, side):
    """The samples of each block of `side` pixels, through all the pictures."""
    pictures, height, width = clip.shape
    cut = clip.reshape(pictures, height // side, side, width // side, side)
    return cut.transpose(1, 3, 0, 2, 4).reshape(height // side, width // side, -1)


def gradients(luma):
    """H and V, for pictures with a border of 6 pixels."""
    down, across = (sliding_window_view(luma, 13, axis=axis).sum(axis=-1) for axis in (1, 2))
    return [
        (sliding_window_view(sums, 13, axis=axis) * BAND_PASS).sum(axis=-1) for sums, axis in ((down, 2), (across, 1))
    ]


def luma_statistics(luma, first, count):
    """SI, the HV and diagonal means, contrast and ATI of `count` pictures from `first`."""
    h, v = gradients(luma[first : first + count])
    size, angle = np.hypot(h, v), np.arctan2(v, h) % (np.pi / 2)
    on_axis = (angle < 0.225) | (angle > np.pi / 2 - 0.225)
    inner = luma[:, 6:-6, 6:-6]
    contrast = blocks(inner[first : first + count], 4).std(axis=-1)
    changes = np.abs(np.diff(inner[max(0, first - 1) : first + count], axis=0))
    return (
        blocks(size, 8).std(axis=-1),
        blocks(size * (size >= 20) * on_axis, 8).mean(axis=-1),
        blocks(size * (size >= 20) * ~on_axis, 8).mean(axis=-1),
        contrast,
        blocks(changes, 4).std(axis=-1) if len(changes) else 0 * contrast,
    )


def chroma_means(plane, subsampling, origin, shape):
    (across, down), (left, top) = subsampling, origin
    full = plane.repeat(down, axis=0).repeat(across, axis=1)
    return blocks(full[None, top : top + 8 * shape[0], left : left + 8 * shape[1]], 8).mean(axis=-1)
