"""Every path, plain C included, against the definitions in numpy."""

import numpy as np
import pytest

from cy_kernels import markers
from cy_kernels.dispatch import available_paths
from tests.support.paths import on_path

SIZES = (8, 16, 32, 64)


@pytest.fixture(autouse=True, params=available_paths())
def path(request):
    with on_path(request.param):
        yield


class Scene:
    """Two unaligned runs of blocks in a plane with an odd stride. The last block ends the allocation."""

    def __init__(self, size, count, line_step, content):
        self.rng = rng = np.random.default_rng([size, count, line_step])
        self.size, self.step = size, line_step
        blocks = [rng.permutation(size * size).reshape(size, size) % 2 * 255 for _ in range(count + 1)]
        self.mask = np.hstack(blocks).astype(np.uint8)
        top = size * line_step
        self.runs = np.array([[0, 0, size * count, 1], [5, top, 0, count]], np.int32)
        self.luma = rng.integers(0, 256, (top + (size - 1) * line_step + 1, size * count + 7), np.uint8)[:, 2:]
        self.corners = [(0, 0, count)] + [(5 + n * size, top, n) for n in range(count)]
        for pixels, signs in self.blocks(self.luma):
            if content != "noise":
                pixels[:] = {"matching": signs > 0, "opposite": signs < 0, "white": 1}[content] * 255

    def blocks(self, luma):
        for x, y, column in self.corners:
            signs = np.where(self.mask[:, column * self.size :][:, : self.size], -1, 1)
            yield luma[y :: self.step, x:][: self.size, : self.size], signs

    def amplitudes(self):
        return [int((pixels * signs).sum()) for pixels, signs in self.blocks(self.luma)]


@pytest.mark.parametrize("content", ["noise", "matching", "opposite", "white"])
@pytest.mark.parametrize("size", SIZES)
def test_projection_is_the_sum_of_pixels_times_signs(size, content):
    for count, line_step in ((1, 1), (2, 2), (3, 1), (4, 1), (9, 2), (21, 1)):
        scene = Scene(size, count, line_step, content)
        found = np.empty(count + 1, np.int32)
        markers.project(scene.luma, scene.mask, scene.runs, line_step, found)
        assert found.tolist() == scene.amplitudes()


def test_projection_with_a_reach_tries_every_shift():
    scene = Scene(8, 5, 1, "noise")
    luma = np.pad(scene.luma, 2, "wrap")
    runs = scene.runs + np.array([2, 2, 0, 0], np.int32)
    found = np.empty((5, 5, 6), np.int32)
    markers.project(luma, scene.mask, runs, 1, found.ravel(), 2)
    for y, x in np.ndindex(5, 5):
        assert found[y, x].tolist() == [(pixels * signs).sum() for pixels, signs in scene.blocks(luma[y:, x:])]


@pytest.mark.parametrize("seed", range(12))
def test_large_chips_give_the_same_amplitudes_from_running_sums(seed):
    rng = np.random.default_rng(seed)
    size, chips, line_step, reach = 8 << seed % 4, (1, 2, 8)[seed % 3], 1 + seed // 6, seed % 5
    chip = size // chips
    # Each pattern has as many of either sign.
    signs = rng.integers(0, 2, (chips, 3 * chips), np.uint8)
    if chips > 1:
        signs[1::2] = 1 - signs[::2]
    mask = (255 * signs).repeat(chip, 0).repeat(chip, 1)
    luma = rng.integers(0, 256, ((size - 1) * line_step + 1 + 2 * reach, 2 * size + 2 * reach), np.uint8)
    runs = np.array([[reach, reach, size, 2], [reach + 1, reach, 0, 1]], np.int32)
    found = np.empty((2 * reach + 1, 2 * reach + 1, 3), np.int32)
    markers.project_chips(luma, mask, runs, line_step, found.ravel(), reach, chip)
    for y, x in np.ndindex(found.shape[:2]):
        for block, (left, mask_x) in enumerate(((0, size), (size, 2 * size), (1, 0))):
            pixels = luma[y::line_step, x + left :][:size, :size]
            assert found[y, x, block] == (pixels * np.where(mask[:, mask_x : mask_x + size], -1, 1)).sum()


@pytest.mark.parametrize("strength", [16, 60, 100, 1024, 1534, 4094, 4096])
@pytest.mark.parametrize("count", [0, 1, 7, 8, 15, 16, 17, 4003])
def test_tally_finds_the_cell_and_the_distance(strength, count):
    rng = np.random.default_rng([strength, count])
    largest = 255 * 64 * 64 // 2
    for origin in (0, -strength // 2):
        amplitudes = rng.integers(-largest, largest + 1, count, np.int32)
        # Every other one lies on the edge of a cell.
        amplitudes[::2] -= (amplitudes[::2] - origin) % strength + rng.integers(0, 2, (count + 1) // 2, np.int32)
        bits = rng.integers(0, 2, count, np.uint8)
        scores, errors = np.full((2, count), 1000, np.int16)
        total = markers.tally(amplitudes, bits, strength, origin, scores, errors)
        assert np.array_equal(errors - 1000, (amplitudes - origin) // strength % 2 != bits)
        distance = np.abs(((amplitudes + 0.5 - origin) / strength - bits + 0.5) % 2 - 1)
        assert np.abs(scores - 1000 - 256 * (0.5 - distance)).max(initial=0) <= 1.1
        assert total == (scores - 1000).sum()
        plain = np.full((2, count), 1000, np.int16)
        with on_path("scalar"):
            markers.tally(amplitudes, bits, strength, origin, *plain)
        assert np.array_equal(plain, (scores, errors))


@pytest.mark.parametrize("content", ["noise", "matching", "white"])
@pytest.mark.parametrize("size", SIZES)
def test_nudge_spreads_the_change_and_makes_no_reserved_code(size, content):
    for line_step in (1, 2):
        scene = Scene(size, 6, line_step, content)
        changes = np.array([0, 1, -1, 28000, -28000, *scene.rng.integers(-3 * size**2, 3 * size**2, 2)], np.int32)
        dither = scene.rng.permutation(size * size).reshape(size, size).astype(np.int16)
        expected = scene.luma.astype(int)
        for (pixels, signs), change in zip(scene.blocks(expected), changes.tolist(), strict=True):
            moved = pixels + signs * ((change + dither.astype(int)) // size**2)
            pixels[:] = moved.clip(np.minimum(pixels, 1), np.maximum(pixels, 254))
        markers.nudge(scene.luma, scene.mask, scene.runs, line_step, changes, dither)
        assert np.array_equal(scene.luma, expected)


@pytest.mark.parametrize("depth", [9, 10, 12, 16])
def test_follow_rounds_to_the_marked_plane(depth):
    rng, step = np.random.default_rng(depth), 1 << (depth - 8)
    for width in (1, 7, 16, 33, 1001):
        samples = rng.integers(0, 1 << depth, (3, width + 1), np.uint16)[:, 1:]
        samples[1] %= 3 * step
        samples[2] = (1 << depth) - 1 - samples[1]
        old = samples.astype(int)
        before = np.minimum((old + step // 2) // step, 255)
        after = (before + rng.integers(-2, 3, old.shape)).clip(np.minimum(before, 1), np.maximum(before, 254))
        markers.follow(samples, depth, before.astype(np.uint8), after.astype(np.uint8))
        moved = (old + (after - before) * step).clip(after * step - step // 2, after * step + step // 2 - 1)
        assert np.array_equal(samples, np.where(after == before, old, moved.clip(step, 255 * step - 1)))
        assert np.array_equal(np.minimum((samples.astype(int) + step // 2) // step, 255), after)


@pytest.mark.parametrize("step", [1, 2])
def test_roughness_adds_the_second_differences_along_and_across(step):
    for width in (*range(3, 40), 1920):
        luma = np.random.default_rng(width).integers(0, 256, (9 + step, width + 1), np.uint8)[:, 1:]
        luma[4:7] = np.indices((3, width)).sum(axis=0) % 2 * 255
        above, lines, below = (luma[np.array([2, 5, 8]) + offset].astype(int) for offset in (-step, 0, step))
        both = np.abs(np.diff(lines, 2)) + np.abs(above - 2 * lines + below)[:, 1:-1]
        assert markers.roughness(luma, 2, 3, step) == both.mean()
    for first, spacing in ((step - 1, 3), (9, 3), (2, 0)):
        with pytest.raises(ValueError, match="neighbours"):
            markers.roughness(luma, first, spacing, step)


@pytest.mark.parametrize("size", SIZES)
def test_block_roughness_takes_two_lines_of_each_block(size):
    for count, line_step in ((1, 1), (3, 2)):
        scene = Scene(size, count, line_step, "noise")
        found = np.empty(count + 1, np.int32)
        markers.block_roughness(scene.luma, scene.mask, scene.runs, line_step, found)
        lines = [pixels[size // 4 :: size // 2].astype(int) for pixels, _ in scene.blocks(scene.luma)]
        assert found.tolist() == [np.abs(np.diff(two, 2)).sum() for two in lines]


def test_steps_are_added_up_by_their_place_in_eight():
    for width in (*range(9, 27), 1920):
        lines = np.random.default_rng(width).integers(0, 256, (5, width), np.uint8)[::2]
        lines[1] = np.arange(width) % 2 * 255
        markers.add_steps(lines, means := np.ones(8))
        steps = np.abs(np.diff(lines.astype(int)))[:, : (width - 1) // 8 * 8]
        assert means.tolist() == (1 + steps.reshape(-1, 8).mean(axis=0)).tolist()
    for bad in (lines[:, :8], lines[:0], lines[:, ::2]):
        with pytest.raises(ValueError, match="groups of 8"):
            markers.add_steps(bad, means)


@pytest.mark.parametrize(
    "run", [(-1, 0, 0, 1), (9, 0, 0, 1), (0, 9, 0, 1), (0, 0, 1, 1), (0, 0, 0, 0), (0, 0, 0, 2**30)]
)
def test_blocks_outside_the_picture_or_the_mask_are_refused(run):
    luma, mask, runs = np.zeros((16, 16), np.uint8), np.zeros((8, 8), np.uint8), np.array([run], np.int32)
    with pytest.raises(ValueError, match="leaves the picture"):
        markers.project(luma, mask, runs, 1, np.zeros(1, np.int32))
    with pytest.raises(ValueError, match="leaves the picture"):
        markers.nudge(luma, mask, runs, 1, np.zeros(1, np.int32), np.zeros((8, 8), np.int16))
