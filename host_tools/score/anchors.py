"""BT.1907 clause 2.2: match an anchor frame, split both clips there, and do the same on each side."""

from collections.abc import Iterator

import numpy as np

from host_tools.score.misfit import Misfits, Numbers

ANCHORS_TRIED = 10
# A pair is good enough if it leaves no more than this share of the variance unexplained.
MAX_MISFIT = 0.3
# Costs this close are a tie, as in a still or a repeated scene, and continuity decides.
_TIE = 0.1


def match_anchors(
    misfits: Misfits, ticks: Numbers, starts: Numbers, delay: int, spacing: int
) -> Iterator[tuple[int, int]]:
    """Yield matched pairs of a row and a column of `misfits`, no more than about `spacing` rows apart.

    `ticks` and `starts` are the times of the rows and the columns, and `delay` is the one expected.
    """
    costs = misfits.costs()

    parts = [(range(len(ticks)), range(len(starts)), delay)]
    while parts:
        rows, columns, delay = parts.pop()
        if not rows or not columns:
            continue
        part = costs[rows.start : rows.stop, columns.start : columns.stop]
        anchors = np.linspace(0, len(columns) - 1, ANCHORS_TRIED + 2).astype(int)
        # The clause lowers a threshold until one of ten anchors passes, which is to take the best of them.
        best_rows = misfits.share[rows.start : rows.stop, columns.start + anchors].argmin(axis=0)
        shares = misfits.share[rows.start + best_rows, columns.start + part[best_rows].argmin(axis=1)]
        best = int(best_rows[shares.argmin()])
        ties = columns.start + np.flatnonzero(part[best] <= part[best].min() + _TIE)
        row = rows[best]
        column = int(ties[np.abs(starts[ties] - ticks[row] - delay).argmin()])
        if misfits.share[row, column] > MAX_MISFIT:
            continue
        yield row, column
        delay = int(starts[column] - ticks[row])
        if row - rows.start > spacing:
            parts.append((range(rows.start, row), range(columns.start, column + 1), delay))
        if rows.stop - row > spacing:
            parts.append((range(row + 1, rows.stop), range(column, columns.stop), delay))
