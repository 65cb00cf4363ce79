"""Moves each block's amplitude to a point that carries its bit (J.147 I.1)."""

import logging
from functools import cache
from typing import Any

import numpy as np
from numpy.typing import NDArray

from cy_kernels import markers
from probe.errors import InputError
from probe.j147.grid import Grid
from probe.j147.profile import Profile
from probe.j147.tally import FEWEST_WITNESSES
from probe.video.frame import Plane
from probe.video.luma import round_to_8_bits

log = logging.getLogger(__name__)

# One pass is enough unless pixels clip, or the markers of a block disturb each other.
MAX_PASSES = 12
# A marker counts as placed within this share of M, beyond the profile's slack.
TOLERANCE = 1 / 8


class Inserter:
    """Marks the pictures of one programme, in their order: a profile's hysteresis remembers the picture before."""

    def __init__(self, profile: Profile, width: int, height: int) -> None:
        grid = Grid.lay_out(profile, width, height)
        if not len(grid):
            raise InputError(f"a {width}x{height} picture is smaller than one block of the profile {profile.name}")
        if grid.witnesses < FEWEST_WITNESSES:
            log.warning(
                "a %dx%d picture holds too few markers of the profile %s for a lock", width, height, profile.name
            )
        self._markers = [_Marker(grid, number) for number in range(len(profile.strengths))]
        self._unmarked = np.empty((height, width), np.uint8)
        self._marked = np.empty((height, width), np.uint8)

    def insert(self, luma: NDArray[Any], depth: int = 8) -> Plane:
        """Mark a plane of `depth` bits in place, and return it as the probe will see it, rounded to 8 bits.

        Pixels move by whole 8-bit steps, since that rounding would erase finer ones from flat areas.
        """
        if depth == 8:
            self._insert(luma)
            return luma
        round_to_8_bits(luma, depth, self._unmarked)
        self._marked[:] = self._unmarked
        self._insert(self._marked)
        markers.follow(luma, depth, self._unmarked, self._marked)
        return self._marked

    def _insert(self, luma: Plane) -> None:
        for marker in self._markers:
            marker.aim(luma)
        for turn in range(MAX_PASSES):
            moved = [marker.approach(luma, turn) for marker in self._markers]
            if not any(moved):
                break


class _Marker:
    """One of the markers of a block, in every block."""

    def __init__(self, grid: Grid, number: int) -> None:
        profile = grid.profile
        self._grid, self._number = grid, number
        self._strength = strength = profile.strengths[number]
        self._slack = strength * profile.slack_percent // 100
        self._hysteresis = strength * profile.hysteresis_percent // 100
        self._points = grid.points(number)
        self._amplitudes = np.empty(len(grid), np.int32)
        self._targets = self._lean = np.zeros(len(grid), np.int32)

    def aim(self, luma: Plane) -> None:
        """Choose the nearest point of the right parity, leaning to the side that was taken in the picture before."""
        self._grid.project(luma, self._number, self._amplitudes)
        period = 2 * self._strength
        steps = (self._amplitudes + self._lean - self._points + self._strength) // period
        self._targets = self._points + steps * period
        if self._hysteresis:
            self._lean = self._hysteresis * np.sign(self._targets - self._amplitudes)

    def approach(self, luma: Plane, turn: int) -> bool:
        """Move the blocks towards their targets, up to the slack. Return False if all were close enough already."""
        if turn:
            self._grid.project(luma, self._number, self._amplitudes)
        gap = self._targets - self._amplitudes
        if turn:
            if np.abs(gap).max() <= self._slack + TOLERANCE * self._strength:
                return False
            gap = self._turn_back_stuck_blocks(gap, turn)
        change = gap - gap.clip(-self._slack, self._slack)
        grid = self._grid
        dither = _dither(grid.profile.block_size, turn + self._number * MAX_PASSES)
        markers.nudge(luma, grid.masks[self._number], grid.runs, grid.line_step, change, dither)
        return True

    def _turn_back_stuck_blocks(self, gap: NDArray[np.int32], turn: int) -> NDArray[np.int32]:
        """Half-way through the passes, a block that clipping keeps far off aims for the point on its other side."""
        if turn == MAX_PASSES // 2:
            detour = np.where(np.abs(gap) > self._strength // 3, 2 * self._strength * np.sign(gap), 0)
            self._targets -= detour
            gap -= detour
        return gap


@cache
def _dither(size: int, turn: int) -> NDArray[np.int16]:
    """Rank a block's pixels so that any number of them lies evenly (a Bayer matrix), with others first each turn."""
    ranks = np.zeros((1, 1), np.int64)
    while len(ranks) < size:
        ranks = np.block([[4 * ranks, 4 * ranks + 2], [4 * ranks + 3, 4 * ranks + 1]])
    return ((ranks + turn * (ranks.size * 5 // 13)) % ranks.size).astype(np.int16)
