"""A scaler's loss on credits is no damage, and does not hide any."""

from functools import cache

import numpy as np
import pytest

from benchmarks.programmes.scenes import Editor
from benchmarks.receiver_trials import Reel, posted, watch
from probe.presentation.presentation import Presentation
from probe.presentation.scaling_loss import NO_LOSS, ScalingLoss
from probe.video.frame import VideoFormat
from tests.support.pictures import programme

SIZE = (1920, 1080)


@cache
def chain(coding):
    shot, grey = programme(30, *SIZE), np.full((540, 960), 128, np.uint8)
    credits = Editor([np.array(shot[:1])], 0)._credits()[:45]
    sent = Reel.of([np.ascontiguousarray(luma), grey, grey] for luma in shot + credits)
    return sent.through(coding + ":preset=ultrafast"), posted(sent.sketch(), -1)


def mos(coding, receiver):
    decoded, posts = chain(coding)
    return watch(decoded.through(receiver), posts)[-1].mos


def test_credits_behind_a_letterbox_score_as_they_do_without():
    assert mos("h264:crf=20", "letterbox:scaler=bilinear") == pytest.approx(mos("h264:crf=20", ""), abs=0.2)


def test_a_starved_encoder_still_shows_in_them():
    assert mos("h264:crf=45", "letterbox:scaler=bilinear") < 2.5


def test_a_picture_of_another_size_is_excused_nothing():
    assert ScalingLoss.of(Presentation(SIZE), VideoFormat(1280, 720, 25)) == NO_LOSS
