"""Parts of a receiver's picture that the integrator has named, so that they are never compared."""

import re
from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from probe.alignment.projections import BLOCK_CORNERS, BLOCK_SIDE, Flags
from probe.errors import InputError
from probe.presentation.presentation import Geometry
from probe.presentation.tuning import MENU_SHARE
from probe.reference.reduced import R2_SHAPE

MAX_REGIONS = 16
_NUMBER = r"\s*([0-9]{1,3}(?:\.[0-9]{1,6})?)\s*%?\s*"


class Region(NamedTuple):
    """In shares of the picture as it is shown."""

    left: float
    top: float
    width: float
    height: float


def parse_regions(text: str) -> tuple[Region, ...]:
    """Read regions such as `85,5,10,8; 0,90,100,10`, each a left, top, width and height in per cent."""
    parts = [part for part in text.split(";") if part.strip()]
    if len(parts) > MAX_REGIONS:
        raise InputError(f"at most {MAX_REGIONS} regions can be masked, not {len(parts)}")
    regions = []
    for part in parts:
        if not (match := re.fullmatch(",".join([_NUMBER] * 4), part)):
            raise InputError(f"the region {part.strip()!r} is not LEFT,TOP,WIDTH,HEIGHT in per cent, such as 85,5,10,8")
        left, top, width, height = map(float, match.groups())
        if not (width and height and max(left + width, top + height) <= 100 + 1e-9):
            raise InputError(f"the region {part.strip()!r} is empty, or reaches beyond the picture")
        regions.append(Region(left / 100, top / 100, width / 100, height / 100))
    if blocks_under(regions, Geometry()).mean() > MENU_SHARE:
        raise InputError(f"the masked regions cover over {MENU_SHARE:.0%} of the picture, which leaves no MOS")
    return tuple(regions)


def blocks_under(regions: Iterable[Region], geometry: Geometry) -> Flags:
    """Which of the model's blocks touch a region, in the order in which they are sampled."""
    scales, offsets = np.array(geometry).T
    corners = BLOCK_CORNERS[:, ::-1].astype(np.float64)
    starts, ends = (
        0.5 + offsets + scales * (edges / R2_SHAPE[::-1] - 0.5) for edges in (corners, corners + BLOCK_SIDE)
    )
    under = np.zeros(len(corners), bool)
    for region in np.array(list(regions)).reshape(-1, 2, 2):
        under |= ((ends > region[0]) & (starts < region.sum(axis=0))).all(axis=1)
    return under
