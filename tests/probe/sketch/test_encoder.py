"""The head-end's messages: their rate, their numbering, and what starts a new stream."""

from fractions import Fraction

import numpy as np
import pytest

from probe.errors import InputError
from probe.sketch import wire
from probe.sketch.encoder import SketchEncoder, frames_per_message, plan_stream
from probe.video.frame import Frame, VideoFormat
from tests.support.pictures import programme
from tests.support.sketches import messages_of

FRAME_RATES = [Fraction(rate) for rate in ("1", "25/2", "24000/1001", "25", "30000/1001", "50", "90000/1501", "60")]


@pytest.mark.parametrize("rate", FRAME_RATES, ids=str)
@pytest.mark.parametrize("kbps", [10, 17.3, 56, 256])
def test_the_payload_never_exceeds_the_rate(kbps, rate):
    info = plan_stream(VideoFormat(1920, 1080, rate), kbps, 1)
    each = frames_per_message(info.rate)
    full = wire.Header(info, 0, each).message_bytes
    for frames in range(each, 4 * each):
        size = frames // each * full + (wire.Header(info, 0, frames % each).message_bytes if frames % each else 0)
        assert 8 * size <= 1000 * kbps * frames / rate
    if rate > 20:
        assert 8 * full > 900 * kbps * each / rate


def test_messages_number_their_frames_and_pass_over_skipped_ones():
    video = VideoFormat(480, 270, Fraction(25))
    frames = [Frame(picture, video, skipped=3 * (n == 14)) for n, picture in enumerate(programme(16))]
    headers = [wire.check(message) for message in messages_of(frames)]
    assert [(header.first, header.frames) for header in headers] == [(0, 12), (12, 2), (17, 2)]
    assert len({header.info for header in headers}) == 1


def test_a_change_of_format_starts_a_new_stream():
    first, second = map(wire.check, messages_of(programme(2) + programme(3, 320, 180)))
    assert (first.frames, first.info.width, second.first, second.frames, second.info.width) == (2, 480, 0, 3, 320)
    assert first.info.identity != second.info.identity


def test_a_picture_too_small_for_a_psnr_still_has_a_sketch():
    (message,) = messages_of([np.zeros((16, 16), np.uint8)])
    assert wire.check(message).info.layout.pixels == 0


@pytest.mark.parametrize("kbps", [0, 9.9, 257, float("nan")])
def test_rates_outside_the_range_are_refused(kbps):
    with pytest.raises(InputError, match="from 10 to 256 kb/s"):
        SketchEncoder(kbps)


@pytest.mark.parametrize(("rate", "cause"), [(120, "use a higher rate"), (240, "1 to 120 frames a second")])
def test_frame_rates_that_do_not_fit_are_refused(rate, cause):
    with pytest.raises(InputError, match=cause):
        plan_stream(VideoFormat(1920, 1080, Fraction(rate)), 10, 1)
