from contextlib import suppress

import pytest
from hypothesis import given
from hypothesis import strategies as st

from host_tools.impair import Chain
from host_tools.impair.steps import BitErrors, Coding, Delay, Freeze, PacketLoss, Scale, Shift, Span
from probe.errors import InputError


def test_faults_belong_to_the_codec_before_them():
    chain = Chain.parse("MPEG2:q=4, h264:rate=2.5M:lines=720 loss:0.5%:burst=7 ber:1e-6:from=500ms:to=2", seed=3)
    faults = (PacketLoss(0.005, 7), BitErrors(1e-6, Span(0.5, 2)))
    assert chain == Chain((Coding("mpeg2", quality=4), Coding("h264", 2_500_000, lines=720, faults=faults)), 3)


def test_picture_steps():
    steps = Chain.parse("freeze:2:from=5 delay:40ms shift:x=4:y=-2 scale:1280x720 scale:576").steps
    assert steps == (Freeze(Span(5, 7)), Delay(0.04), Shift(4, -2), Scale(720, 1280), Scale(576))


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("", "1 to 32 steps"),
        ("delay:1 " * 33, "1 to 32 steps"),
        ("vp9:crf=30", "unknown step 'vp9'"),
        ("h264", "either rate= or crf="),
        ("h264:crf=30:rate=1M", "either rate= or crf="),
        ("h264:crf=nan", "from 1 to 51"),
        ("h264:rate=4", "may end in k or m"),
        ("h264:crf=30:crf=31", "twice"),
        ("mpeg2:q=4:preset=slow", "takes no preset"),
        ("mpeg2:q=4.5", "whole number"),
        ("loss:1%", "must follow"),
        ("h264:crf=30 freeze:1 loss:1%", "must follow"),
        ("h264:crf=30 loss:5", "from 0 to 1"),
        ("freeze:from=2:to=1", "later than"),
        ("freeze:0,5", "must be a number"),
        ("drop", "how long"),
    ],
)
def test_mistakes_are_named(text, cause):
    with pytest.raises(InputError, match=cause):
        Chain.parse(text)


WORDS = [
    "h264",
    "mpeg2",
    "loss",
    "ber",
    "scale",
    "freeze",
    "shift",
    "zoom",
    "colour",
    "tint",
    "banner",
    "deinterlace",
    "crf=",
    "rate=",
    "q=",
    "from=",
    "x=",
    ":",
    ":",
    "1",
    "30",
    "4M",
    "1%",
    "x",
    "-1",
    "inf",
    "1e999",
    ",",
]


@given(st.lists(st.sampled_from(WORDS) | st.text(max_size=2), max_size=12).map("".join))
def test_any_text_is_a_chain_or_a_plain_error(text):
    with suppress(InputError):
        assert Chain.parse(text).steps
