"""Whether the viewer sees black: in any range, lifted, or under what the receiver draws."""

import numpy as np
from numpy.typing import NDArray

from probe.alignment.tuning import BLACK_SPREAD
from probe.video.frame import Plane

# Levels. Black that was put into limited range twice is at 30, and with NTSC's set-up at 32.
MAX_LEVEL = 40
# Logos, subtitles and banners keep out of these rows and columns of R3, while captions and credits cross them.
_MIDDLE = np.s_[19:69, 26:102]
# Its corners and its centre, in reading order of R3's 128 columns.
_SPOTS = [128 * row + column for row, column in ((19, 26), (19, 101), (44, 64), (68, 26), (68, 101))]
# The share of the picture that overlays leave black at least.
_MIN_SHARE = 0.7
_TOLERANCE = 3 * BLACK_SPREAD


def shows_black(r3: Plane) -> bool:
    """The middle is dark and flat, and most of the picture is like it."""
    # Nearly every picture is turned down here, for a fraction of a microsecond.
    spots = sorted(map(r3.item, _SPOTS))
    if spots[-1] > MAX_LEVEL + _TOLERANCE or spots[-1] > spots[0] + 2 * _TOLERANCE:
        return False
    middle = r3[_MIDDLE]
    level = float(middle.mean())
    if level > MAX_LEVEL or middle.std() > BLACK_SPREAD:
        return False
    return bool(np.count_nonzero((r3 >= level - _TOLERANCE) & (r3 <= level + _TOLERANCE)) >= _MIN_SHARE * r3.size)


def may_show_black(means: NDArray[np.float32]) -> NDArray[np.bool_]:
    """Whether each frame, of which a row of block means is known, is dark enough for `shows_black` to be no fault."""
    return np.asarray(2 * np.count_nonzero(means <= MAX_LEVEL + _TOLERANCE, axis=1) >= means.shape[1])
