"""A shift that holds for part of a clip, and the drift after a loss that resembles one."""

import numpy as np
import pytest

from host_tools.impair import impair
from host_tools.score import score_pair
from host_tools.score.passages import _CHANGE_COST, _runs_that_gain
from tests.support.pictures import drifted, noisy, panning, programme, write_y4m


@pytest.mark.parametrize("start", [8, 32], ids=["most", "few"])
def test_drift_after_a_loss_is_damage(tmp_path, start):
    pictures = programme(40)
    seen = drifted([noisy(picture, 1, number) for number, picture in enumerate(pictures)], start, 0, 2)
    score = score_pair(write_y4m(tmp_path / "sent.y4m", pictures), write_y4m(tmp_path / "seen.y4m", seen))
    assert not score.per_frame["shift_y"].any()
    assert (score.offset_frames, score.events) == (0, ())


@pytest.mark.parametrize(("x", "y"), [(3, 0), (-2, -1)])
def test_on_a_pan_the_pictures_before_a_shift_are_not_taken_for_delayed(tmp_path, x, y):
    scene, foreground = panning(50, 480, 250, step=(3, 1)), panning(50, 480, 20, seed=1, step=(1, 0))
    pictures = [np.vstack(parts) for parts in zip(scene, foreground, strict=True)]
    seen = write_y4m(tmp_path / "seen.y4m", (noisy(picture, 1, number) for number, picture in enumerate(pictures)))
    impair(seen, tmp_path / "moved.y4m", f"shift:x={x}:y={y}:from=0.48")
    score = score_pair(write_y4m(tmp_path / "sent.y4m", pictures), tmp_path / "moved.y4m")
    assert score.per_frame["reference_frame"].tolist() == list(range(50))
    assert score.per_frame["shift_x"].tolist() == [0] * 12 + [x] * 38


def test_the_runs_chosen_are_the_best_of_all_choices():
    choices = np.arange(2**10)[:, None] >> np.arange(10) & 1
    changes = np.abs(np.diff(choices)).sum(axis=1)
    for gains in np.random.default_rng(1).normal(0.2, 1, (200, 10)):
        assert np.array_equal(_runs_that_gain(gains), choices[np.argmax(choices @ gains - _CHANGE_COST * changes)])
