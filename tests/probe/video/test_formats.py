from fractions import Fraction

import pytest
from hypothesis import given
from hypothesis import strategies as st

from probe.errors import InputError
from probe.video.formats import MAX_RATE, MIN_RATE, parse_pixel_format, parse_rate, parse_size


@pytest.mark.parametrize("text", ["1920x1080", " 1920 X 1080 ", "1920*1080", "1920\N{MULTIPLICATION SIGN}1080"])
def test_sizes_as_people_type_them(text):
    assert parse_size(text) == (1920, 1080)


@pytest.mark.parametrize(
    ("text", "cause"),
    [("1080p", "WIDTHxHEIGHT"), ("-1x4", "WIDTHxHEIGHT"), ("0x576", "no pixels"), ("8193x16", "8192x4320")],
)
def test_bad_sizes_name_the_cause(text, cause):
    with pytest.raises(InputError, match=cause):
        parse_size(text)


@pytest.mark.parametrize(
    ("text", "rate"),
    [
        ("25", 25),
        ("30", 30),
        ("12.5", Fraction(25, 2)),
        ("25:1", 25),
        ("30000/1001", Fraction(30000, 1001)),
        ("29.97", Fraction(30000, 1001)),
        ("59,94", Fraction(60000, 1001)),
        ("23.98", Fraction(24000, 1001)),
    ],
)
def test_rates_as_people_type_them(text, rate):
    assert parse_rate(text) == rate


@pytest.mark.parametrize("text", ["0", "-25", "25/0", "nan", "inf", "1e9", "90000", ""])
def test_bad_rates_are_refused(text):
    with pytest.raises(InputError, match="frame rate"):
        parse_rate(text)


@given(st.text("0123456789/:.,-e ", max_size=12))
def test_any_rate_is_in_range_or_refused(text):
    try:
        rate = parse_rate(text)
    except InputError:
        return
    assert MIN_RATE <= rate <= MAX_RATE


@pytest.mark.parametrize(
    ("name", "width", "height", "frame_bytes"),
    [
        ("I420", 1920, 1080, 3_110_400),
        ("yuv420p", 5, 3, 15 + 2 * 6),
        ("NV12", 5, 3, 15 + 12),
        ("P010", 1920, 1080, 6_220_800),
        ("yuv422p10", 1920, 1080, 8_294_400),
        ("UYVY", 5, 2, 24),
        ("v210", 1920, 1080, 5120 * 1080),
        ("v210", 1280, 720, 3456 * 720),
        ("grey", 7, 7, 49),
    ],
)
def test_frame_lengths(name, width, height, frame_bytes):
    assert parse_pixel_format(name).frame_bytes(width, height) == frame_bytes


def test_an_unknown_pixel_format_lists_known_ones():
    with pytest.raises(InputError, match=r"'rgb565'.*uyvy422"):
        parse_pixel_format("rgb565")
