"""--alignment bt1907"""

import json

import numpy as np
import pytest

from host_tools.score import as_written, score_pair
from probe.errors import InputError
from tests.support import plain_model
from tests.support.commands import vqhost
from tests.support.pictures import noisy, programme, write_y4m


@pytest.fixture(scope="module")
def film():
    return programme(16, 1920, 1080)


@pytest.fixture
def literal(film, tmp_path):
    def score(pictures):
        paths = write_y4m(tmp_path / "sent.y4m", film), write_y4m(tmp_path / "seen.y4m", pictures)
        return score_pair(*paths, alignment="bt1907")

    return score


def test_a_plain_coding_scores_as_by_default(clean):
    record = json.loads(vqhost("score", clean.reference, clean.processed, "--alignment", "bt1907", "--json").stdout)
    assert record["mos"] == pytest.approx(clean.score.mos, abs=0.05)
    assert "as BT.1907 is written" in record["notes"][0]


def test_drops_and_repeats_are_matched_and_a_repeat_counts_by_its_motion(film, literal):
    shown = [2, 3, 4, 4, 4, 4, 4, 9, 10, 12]
    score = literal(film[n] for n in shown)
    assert score.per_frame["reference_frame"].tolist() == shown
    assert score.mos == pytest.approx(plain_model.mos(*[[film[n] for n in shown]] * 2), abs=0.001)


def test_shifts_are_undone_in_steps_of_two_pixels_up_to_eight(film, literal):
    score = literal(np.roll(picture, (-2, 8), (0, 1)) for picture in film[:6])
    assert (score.shift_x, score.shift_y, score.mos > 4.8) == (8, -2, True)


def test_levels_are_not_corrected(film, literal):
    dimmed = [noisy(0.8 * picture + 20, 1.0) for picture in film[:4]]
    score = literal(dimmed)
    assert (score.gain, score.mos) == (1.0, pytest.approx(plain_model.mos(film[:4], dimmed), abs=0.02))


def test_a_long_clip_is_refused(clean, monkeypatch):
    monkeypatch.setattr(as_written, "MAX_FRAMES", 49)
    with pytest.raises(InputError, match="over 49 frames, the limit of --alignment bt1907"):
        score_pair(clean.reference, clean.processed, alignment="bt1907")
