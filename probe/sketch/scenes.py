"""Splits a run of frames into scenes: stretches whose pictures have the same kind of detail."""

import numpy as np

from probe.alignment.projections import Numbers
from probe.bt1907.similarity import Floats


def scene_bounds(signatures: Floats, least_gain: float) -> tuple[Numbers, Numbers]:
    """Return the start and the end of each frame's scene, given a row of figures for each frame.

    Binary segmentation: a stretch is cut where that lowers its squared deviations most, if by `least_gain` or more.
    """
    totals = running_totals(signatures)
    cuts, stretches = [0, len(signatures)], [(0, len(signatures))]
    while stretches:
        start, end = stretches.pop()
        if (length := end - start) < 2:
            continue
        before = np.arange(1.0, length)
        leads = totals[start + 1 : end] - totals[start] - before[:, None] * ((totals[end] - totals[start]) / length)
        gains = np.einsum("ij,ij->i", leads, leads) / (before * before[::-1])
        if gains[best := int(gains.argmax())] * length >= least_gain:
            cuts.append(cut := start + 1 + best)
            stretches += (start, cut), (cut, end)
    bounds = np.array(sorted(cuts))
    lengths = np.diff(bounds)
    return bounds[:-1].repeat(lengths), bounds[1:].repeat(lengths)


def running_totals(rows: Floats) -> Floats:
    """Row n is the sum of the rows before n, so that the sum of any stretch is one difference."""
    totals = np.zeros((len(rows) + 1, rows.shape[1]))
    np.cumsum(rows, axis=0, out=totals[1:])
    return totals
