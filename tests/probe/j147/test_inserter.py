import hashlib
from dataclasses import replace

import numpy as np
import pytest

from probe.errors import InputError
from probe.j147.inserter import Inserter
from probe.j147.profile import BUILT_IN, Profile
from tests.support.markers import marked
from tests.support.pictures import noisy, texture

PICTURE = texture(704, 480)
PROFILES = [
    *BUILT_IN.values(),
    Profile(key="a", strengths=(100,), table="I.2", bits="zeros", scan="field"),
    Profile(key="b", block_size=16, chip_size=4, strengths=(200, 300, 400), bits="ones", spacing=3),
    Profile(key="ключ", block_size=64, chip_size=8, strengths=(4096, 2000), table="I.2", scan="field"),
]


def false_detections(luma, profile):
    """The FDR as docs/markers.md specifies it, with none of the probe's code."""

    def words(purpose, count):
        strengths = ",".join(map(str, profile.strengths))
        geometry = (
            f"block={size} chip={chip} strengths={strengths} spacing={profile.spacing} "
            f"bits={profile.bits} table={profile.table} scan={profile.scan}"
        )
        data = hashlib.shake_256(f"vqprobe-j147-1\n{profile.key}\n{geometry}\n{purpose}".encode()).digest(4 * count)
        return [int.from_bytes(data[n : n + 4], "little") for n in range(0, len(data), 4)]

    size, chip, fields = profile.block_size, profile.chip_size, 1 + (profile.scan == "field")
    side, columns, rows = size // chip, luma.shape[1] // size, len(luma) // (size * fields) * fields
    spacing = max(1, min(profile.spacing, (columns * rows + 100) // 200))
    blocks = [n * spacing + word % spacing for n, word in enumerate(words("blocks", columns * rows // spacing))]
    ranks = np.reshape(words("chips", columns * side**2), (columns, -1)).argsort(kind="stable").argsort()
    wrong = []
    for marker, strength in enumerate(profile.strengths):
        signs = 1 - 2 * ((ranks, ranks // 2, ranks + ranks // 2)[marker] % 2).reshape(columns, side, side)
        signs = signs.repeat(chip, 1).repeat(chip, 2)
        for block, word in zip(blocks, words(f"bits{marker}", len(blocks)), strict=True):
            row, column = divmod(block, columns)
            pixels = luma[row % fields :: fields][row // fields * size :, column * size :][:size, :size]
            cell = int((pixels * signs[column]).sum()) / strength + (0.5 if profile.table == "I.2" else 0)
            wrong.append(cell // 1 % 2 != {"zeros": 0, "ones": 1, "random": word % 2}[profile.bits])
    return np.mean(wrong)


def psnr_db(a, b):
    return 10 * np.log10(255**2 / np.mean((a.astype(float) - b) ** 2))


@pytest.mark.parametrize("profile", PROFILES, ids=lambda profile: profile.geometry)
def test_markers_lie_where_the_specification_says(profile):
    assert false_detections(marked([PICTURE], profile)[0], profile) == 0
    assert false_detections(PICTURE, profile) > 0.1


@pytest.mark.parametrize(("name", "lowest", "highest"), [("j147-60", 51.45, 51.75), ("j147-100", 49.15, 49.45)])
def test_psnr_is_that_of_table_iii_3(name, lowest, highest):
    busy = noisy(PICTURE, 8)
    assert lowest < psnr_db(busy, marked([busy], BUILT_IN[name])[0]) < highest


@pytest.mark.parametrize("profile", BUILT_IN.values(), ids=BUILT_IN)
def test_clipped_pictures_get_their_markers_and_no_new_reserved_code(profile):
    picture = np.hstack([np.full((320, 64), level, np.uint8) for level in (0, 1, 2, 253, 254, 255)])
    (result,) = marked([picture], profile)
    assert not np.isin(result[result != picture], (0, 255)).any()
    assert false_detections(result, profile) == 0


@pytest.mark.parametrize("profile", BUILT_IN.values(), ids=BUILT_IN)
def test_10_bit_pictures_get_no_new_reserved_code(profile):
    picture = np.hstack([np.full((320, 64), level, np.uint16) for level in (0, 4, 5, 7, 1016, 1018, 1019, 1023)])
    seen = Inserter(profile, 512, 320).insert(result := picture.copy(), 10)
    changed = result[result != picture]
    assert changed.min() >= 4
    assert changed.max() <= 1019
    assert np.array_equal(seen, np.minimum((result + 2) // 4, 255))
    assert false_detections(seen, profile) == 0


def test_field_markers_outlive_the_other_field():
    profile = replace(BUILT_IN["j147-100"], scan="field")
    (picture,) = marked([PICTURE], profile)
    picture[1::2] = PICTURE[1::2]
    assert false_detections(picture, profile) == pytest.approx(0.25, abs=0.02)


@pytest.mark.parametrize("depth", [10, 12])
def test_deep_video_keeps_its_fine_steps(depth):
    step = 1 << (depth - 8)
    fine = np.random.default_rng(0).integers(0, step, PICTURE.shape)
    deep = (PICTURE.astype(int) * step + fine).astype(np.uint16)
    seen = Inserter(BUILT_IN["j147-60"], 704, 480).insert(deep, depth)
    assert np.array_equal(deep % step, fine)
    assert np.array_equal(seen, (deep + step // 2) // step)
    assert false_detections(seen, BUILT_IN["j147-60"]) == 0


def test_hysteresis_keeps_markers_from_flickering_on_a_noisy_still():
    pictures = [noisy(PICTURE, 3, seed) for seed in range(4)]

    def flicker(profile):
        changes = np.array(marked(pictures, profile), np.int16) - pictures
        return np.mean(np.diff(changes, axis=0) ** 2)

    profile = BUILT_IN["distribution"]
    assert flicker(profile) < 0.8 * flicker(replace(profile, hysteresis_percent=0))


def test_pictures_too_small_are_refused_or_warned_of(caplog):
    with pytest.raises(InputError, match="smaller than one block"):
        Inserter(BUILT_IN["distribution"], 640, 16)
    Inserter(BUILT_IN["distribution"], 176, 144)
    assert "too few markers" in caplog.text
