"""The colour matrices of BT.601 and BT.709, on the 8-bit scale of limited range."""

import numpy as np
from numpy.typing import NDArray

_LUMA_SPAN, _CHROMA_SPAN = 219, 224


def _from_rgb(red: float, blue: float) -> NDArray[np.float64]:
    """Rows give Y' above black, and Cb and Cr from neutral, of R', G' and B' from 0 to 1."""
    luma = np.array([red, 1 - red - blue, blue])
    cb, cr = (np.eye(3)[2] - luma) / (2 - 2 * blue), (np.eye(3)[0] - luma) / (2 - 2 * red)
    return np.array([_LUMA_SPAN * luma, _CHROMA_SPAN * cb, _CHROMA_SPAN * cr])


BT601_FROM_RGB = _from_rgb(0.299, 0.114)
BT709_FROM_RGB = _from_rgb(0.2126, 0.0722)
# Written out, since inverting a matrix would load LAPACK's workspace into every probe.
BT709_TO_BT601 = np.array([[1.0, 0.099312, 0.191700], [0.0, 0.989854, -0.110653], [0.0, -0.072453, 0.983398]])
BT601_TO_BT709 = np.array([[1.0, -0.115550, -0.207938], [0.0, 1.018640, 0.114618], [0.0, 0.075049, 1.025327]])
